"""The pieces of work that go to an executor, and a nominal cost of each."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.averaging.estimator import group_sums
from nudd_hw.emulators.pulse.averaging.quick_model import QuickModel
from nudd_hw.emulators.pulse.chip.losses import chip_losses
from nudd_hw.emulators.pulse.fields import Stream, realization_normals
from nudd_hw.emulators.pulse.readings import losses
from nudd_hw.emulators.pulse.states import SweepSetting, batch_states
from nudd_hw.emulators.pulse.steps import SolutionCache
from nudd_hw.emulators.pulse.system import is_chip
from nudd_hw.emulators.pulse.work import Work
from nudd_hw.schedule.plays import Play, schedule_plays
from nudd_hw.schedule.schedule import Schedule

# Draws of the quick model that are evaluated together, for noise along one axis and along several. The first
# order explains nearly all of the former, so that one small block is often enough.
_BLOCK_FOR_ONE_AXIS, _BLOCK_FOR_SEVERAL = 128, 1024
# Under a spectrum of very many modes a block shrinks to this many random numbers (16 MB).
_MOST_NUMBERS = 2_000_000


class Bundle(NamedTuple):
    """Schedules that are solved together, and what to play in place of their pulses. `name` is unique to them."""

    name: str
    schedules: Sequence[Schedule]
    plays: Sequence[Sequence[Play]] | None


class DrawTask(NamedTuple):
    """`draws` numbers realizations of the full model, or if `quick`, draws of the quick one in whole blocks."""

    run: str
    bundle: Bundle
    setting: SweepSetting
    groups: int
    quick: bool
    draws: range


def solve(task: DrawTask) -> dict[str, Any]:
    """The task's "sums" by row and group, and its "work" in nominal seconds."""
    work = Work()
    sums = _quick_sums(task, work) if task.quick else _full_sums(task, work)
    return {"sums": sums.tolist(), "work": work.seconds}


def block_size(setting: SweepSetting, groups: int) -> int:
    """A multiple of `groups`, or 0 if there is no classical noise and so no quick model."""
    axes = {spectrum.axis for spectrum, _ in setting.spectra if spectrum.is_on}
    if not axes:
        return 0
    numbers = sum(2 * len(frequencies) for _, (frequencies, _) in setting.spectra)
    size = min(_BLOCK_FOR_ONE_AXIS if len(axes) == 1 else _BLOCK_FOR_SEVERAL, _MOST_NUMBERS / numbers)
    return groups * math.ceil(size / groups)


def forget_runs() -> None:
    """Frees the memory that the tasks in this process have shared."""
    for cached in (_cache_of, _block_normals, realization_normals):
        cached.cache_clear()


@lru_cache(maxsize=1)
def _cache_of(run: str) -> SolutionCache:
    """The tasks of one run that land in one process share their solved pulses and quick models."""
    return SolutionCache()


def _quick_model(task: DrawTask) -> QuickModel:
    cache, (name, schedules, plays) = _cache_of(task.run), task.bundle

    def build() -> QuickModel:
        return QuickModel(schedules, plays or list(map(schedule_plays, schedules)), task.setting, cache)

    return cache.get(f"quick model {name}", [], build)


def _full_sums(task: DrawTask, work: Work) -> Array:
    setting, (_, schedules, plays) = task.setting, task.bundle
    cache, rows = _cache_of(task.run), []
    for k, schedule in enumerate(schedules):
        played = plays[k] if plays else None
        if is_chip(schedule):
            by_set = chip_losses(schedule, setting, task.draws, cache, played, work)
        else:
            states = batch_states(schedule, setting, task.draws, cache, played, work)
            by_set = losses(schedule, setting.noise, states, setting.qubit_sets(schedule))
        rows.append(setting.as_rows(schedule, by_set))
    full = np.vstack(rows)
    quick = np.zeros_like(full)
    if block_size(setting, task.groups):
        normals = partial(realization_normals, setting.seed, tuple(task.draws))
        quick, _ = _quick_model(task).evaluate(normals, len(task.draws))
    return group_sums(full, quick, task.draws.start, task.groups)


def _quick_sums(task: DrawTask, work: Work) -> Array:
    model, size = _quick_model(task), block_size(task.setting, task.groups)
    sums = []
    for first in task.draws[::size]:
        quick, first_order = model.evaluate(partial(_block_normals, task.setting.seed, first, size), size)
        sums.append(group_sums(quick, first_order, first, task.groups))
    work.add_quick_draws(len(task.draws), model.segments, model.nbytes)
    return np.asarray(np.sum(sums, axis=0))


@lru_cache(maxsize=9)
def _block_normals(seed: int, first: int, size: int, stream: Stream, modes: int) -> Array:
    """The last entry of the seed keeps these apart from the realizations of the full model."""
    return np.random.default_rng([seed, first, *stream, 1]).standard_normal((size, 2 * modes))
