"""A sweep of schedules as a table of survival probabilities."""

import hashlib
import math
import secrets
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.states import SweepSetting, batch_states, losses, make_setting
from nudd_hw.emulators.pulse.steps import SolutionCache
from nudd_hw.errors import InputError
from nudd_hw.files import PathLike
from nudd_hw.parallel.tasks import run_tasks
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.spec.document import fingerprint
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.spec import EmulateOptions, Experiment
from nudd_hw.table import Row, Table
from nudd_hw.version import VERSION

MAX_TASKS = 1_000_000


class _Batch(NamedTuple):
    run: str
    schedule: Schedule
    plays: Sequence[Play] | None
    setting: SweepSetting
    batch: range


@lru_cache(maxsize=1)
def _cache_of(run: str) -> SolutionCache:
    """The tasks of one run that land in one process share their solved pulses."""
    return SolutionCache()


def _solve(task: _Batch) -> list[float]:
    states = batch_states(task.schedule, task.setting, task.batch, _cache_of(task.run), task.plays)
    return list(losses(task.schedule, task.setting.noise, states).tolist())


def emulate_schedules(
    schedules: Schedule | Iterable[Schedule],
    noise: Noise | None = None,
    *,
    options: EmulateOptions | None = None,
    shots: int | None = None,
    plays: Sequence[Sequence[Play]] | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
) -> Table:
    """For each schedule, the chance that all qubits are read as 0. A bare sequence is the series +z.

    `plays` holds, for each schedule, what to play in place of its own pulses.
    """
    many, noise, options = as_list(schedules), noise or Noise(), options or EmulateOptions()
    setting = make_setting(many, noise, options)
    if len(many) * len(setting.batches) > MAX_TASKS:
        raise InputError(f"schedules times realizations are above the limit of {MAX_TASKS:,}. Use fewer of either.")
    inputs = _inputs_hash(many, plays, fingerprint(noise, options, Experiment(shots=shots), many[0].calibration))
    run = secrets.token_hex(8)
    tasks = [
        _Batch(run, schedule, plays[k] if plays else None, setting, batch)
        for batch in setting.batches
        for k, schedule in enumerate(many)
    ]
    key = f"{inputs}-{setting.engine}-{VERSION}"
    results = run_tasks(_solve, tasks, key=key, executor=executor, checkpoint=checkpoint, progress=progress)
    _cache_of.cache_clear()
    random = np.random.default_rng([options.seed, 0, 0, 0, 1])
    rows = [_row(s, np.concatenate(results[k :: len(many)]), shots, random) for k, s in enumerate(many)]
    origin: dict[str, str | int | bool] = {
        "simulated": True,
        "model": "pulse",
        "engine": setting.engine,
        "realizations": setting.batches[-1].stop,
        "seed": options.seed,
        "version": VERSION,
        "inputs": inputs,
    }
    return Table(tuple(rows), origin, tuple(dict.fromkeys(warning for s in many for warning in s.warnings)))


def _row(schedule: Schedule, lost: Array, shots: int | None, random: np.random.Generator) -> Row:
    series, loss = schedule.state or "+z", float(lost.mean())
    if shots:
        value = 1 - int(random.binomial(shots, loss)) / shots
        return Row(series, schedule.duration, "survival", value, math.sqrt(value * (1 - value) / shots), shots)
    sigma = float(lost.std(ddof=1)) / math.sqrt(len(lost)) if len(lost) > 1 else 0.0
    return Row(series, schedule.duration, "survival", 1 - loss, sigma)


def _inputs_hash(schedules: list[Schedule], plays: Sequence[Sequence[Play]] | None, settings: str) -> str:
    digest = hashlib.sha256(settings.encode())
    for schedule in schedules:
        shapes = (schedule.qubits, schedule.dt, schedule.window, schedule.length, schedule.state, schedule.waveforms)
        digest.update(repr(shapes).encode() + schedule.table.tobytes())
    for play in (play for played in plays or () for play in played):
        digest.update(repr(play[:3]).encode() + play.samples.tobytes())
    return digest.hexdigest()[:16]
