"""Drawing in rounds, until the losses are known well enough or the work reaches its limit."""

import math
import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import accumulate, groupby

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.averaging.estimator import MeanLosses, empty_sums, mean_losses
from nudd_hw.emulators.pulse.averaging.tasks import Bundle, DrawTask, block_size, forget_runs, solve
from nudd_hw.emulators.pulse.states import SweepSetting
from nudd_hw.errors import InputError
from nudd_hw.files import PathLike
from nudd_hw.parallel.tasks import task_rounds
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.emulate_options import MAX_REALIZATIONS, EmulateOptions

# From the losses so far to the standard error that each may have.
Goal = Callable[[MeanLosses], Array]

MAX_TASKS = 1_000_000
# The nominal seconds of one core that `effort = 1` allows.
_WORK_LIMIT = 20.0
# The first round has one realization in each group. 32 give an error to 13%; a bath's are solved one by one.
_GROUPS, _GROUPS_WITH_A_BATH = 32, 16
# A draw of a chip takes up to seconds, and the quick model leaves little of its scatter.
_GROUPS_ON_A_CHIP = 8
# What it leaves is skewed, so few draws understate it: 8 by half, in trials against 1,500. Errors after n draws of a
# chip are widened by the factor 1 + this / n.
_SKEWED_DRAWS = 8
# With a set number of realizations, the quick model gets at most this many draws for each: about as much work.
_QUICK_DRAWS_A_REALIZATION = 256
# A round aims at this share of the allowed error, so that it is usually the last and stopping selects no luck.
_AIM = 0.85
# An error from few draws is too rough to plan more than this growth on.
_MOST_GROWTH = 16
_MOST_ROUNDS = 20
# One schedule for each state along an axis.
_LARGEST_BUNDLE = 6
_BLOCKS_A_TASK = 8


@dataclass(frozen=True, eq=False)
class Averaged:
    """`realizations` is the most that any schedule met in the full model. `capped` if the goal was not reached."""

    losses: MeanLosses
    realizations: int
    capped: bool


@dataclass(eq=False)
class _Level:
    """The draws of one model for one bundle, so far. They come in multiples of `step`, up to `most`."""

    bundle: Bundle
    rows: slice
    quick: bool
    step: int
    most: float
    drawn: int = 0
    work: float = 0.0


def average_losses(
    schedules: Sequence[Schedule],
    setting: SweepSetting,
    options: EmulateOptions,
    goal: Goal,
    *,
    key: str = "",
    plays: Sequence[Sequence[Play]] | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
) -> Averaged:
    """The mean loss in each of the setting's rows, over the same draws. `key` names the run in its checkpoint."""
    draws, run = _Draws(schedules, plays, setting, options), secrets.token_hex(8)
    more = draws.first_round()
    try:
        with task_rounds(key, MAX_TASKS, executor=executor, checkpoint=checkpoint, progress=progress) as run_round:
            for _ in range(_MOST_ROUNDS):
                tasks = list(draws.tasks(run, more))
                for (level, task), result in zip(tasks, run_round(solve, [task for _, task in tasks]), strict=True):
                    draws.add(level, len(task.draws), np.array(result["sums"]), result["work"])
                losses = draws.losses()
                allowed = goal(losses)
                if not (more := draws.next_round(losses, allowed)):
                    break
    finally:
        forget_runs()
    realizations = max(level.drawn for level in draws.levels if not level.quick)
    return Averaged(losses, realizations, bool((losses.sigma > allowed).any()))


class _Draws:
    """What has been drawn, and what to draw next. A later round goes on in the same streams of random numbers."""

    def __init__(
        self,
        schedules: Sequence[Schedule],
        plays: Sequence[Sequence[Play]] | None,
        setting: SweepSetting,
        options: EmulateOptions,
    ) -> None:
        self.setting, self.work_limit = setting, _WORK_LIMIT * options.effort
        fixed = options.realizations if setting.is_random else 1
        usual_groups = _GROUPS_WITH_A_BATH if setting.noise.bath else _GROUPS_ON_A_CHIP if setting.plans else _GROUPS
        self.groups = min(usual_groups, fixed or usual_groups)
        first_rows = [0, *accumulate(map(setting.row_count, schedules))]
        self.sums = {quick: empty_sums(first_rows[-1], self.groups) for quick in (False, True)}
        block = block_size(setting, self.groups)
        most_quick = fixed * _QUICK_DRAWS_A_REALIZATION if fixed else math.inf
        self.levels = []
        for members in _bundles(schedules, _LARGEST_BUNDLE if block else 1):
            bundle = Bundle(str(members.start), schedules[members], plays[members] if plays else None)
            rows = slice(first_rows[members.start], first_rows[members.stop])
            self.levels.append(_Level(bundle, rows, False, fixed or self.groups, fixed or MAX_REALIZATIONS))
            if block:
                self.levels.append(_Level(bundle, rows, True, block, most_quick))
        if len(schedules) * len(setting.batches(range(fixed or self.groups))) > MAX_TASKS:
            raise InputError(f"schedules times realizations are above the limit of {MAX_TASKS:,}. Use fewer of either.")

    def first_round(self) -> dict[_Level, int]:
        return {level: level.step for level in self.levels}

    def tasks(self, run: str, more: dict[_Level, int]) -> Iterator[tuple[_Level, DrawTask]]:
        for level, count in more.items():
            draws = range(level.drawn, level.drawn + count)
            size = _BLOCKS_A_TASK * level.step
            parts = [draws[k : k + size] for k in range(0, count, size)] if level.quick else self.setting.batches(draws)
            for part in parts:
                yield level, DrawTask(run, level.bundle, self.setting, self.groups, level.quick, part)

    def add(self, level: _Level, draws: int, sums: Array, work: float) -> None:
        self.sums[level.quick][level.rows] += sums
        level.drawn += draws
        level.work += work

    def losses(self) -> MeanLosses:
        if self.setting.is_random:
            losses = mean_losses(self.sums[False], self.sums[True])
            if not self.setting.plans:
                return losses
            factors = 1 + _SKEWED_DRAWS / np.maximum(self.sums[False][:, :, 0].sum(axis=1), _SKEWED_DRAWS)
            variances = factors**2 * losses.full_variance, factors**2 * losses.quick_variance
            return MeanLosses(losses.loss, factors[:, None] * losses.errors, *variances)
        loss = self.sums[False][:, 0, 1]
        return MeanLosses(loss, np.zeros((len(loss), 1)), np.zeros(len(loss)), np.zeros(len(loss)))

    def next_round(self, losses: MeanLosses, allowed: Array) -> dict[_Level, int]:
        """How many more draws each level gets. All are cut alike if the work would pass its limit."""
        wanted = {level: self._wanted(level, losses, allowed) for level in self.levels}
        cost = sum(count * level.work / level.drawn for level, count in wanted.items())
        if not cost:
            return {}
        share = min((self.work_limit - sum(level.work for level in self.levels)) / cost, 1)
        steps = {level: math.floor(share * count / level.step) for level, count in wanted.items()}
        return {level: count * level.step for level, count in steps.items() if count > 0}

    @staticmethod
    def _wanted(level: _Level, losses: MeanLosses, allowed: Array) -> int:
        short = np.flatnonzero(losses.sigma[level.rows] > allowed[level.rows]) + level.rows.start
        if not len(short):
            return 0
        own, other = losses.full_variance[short], losses.quick_variance[short]
        if level.quick:
            own, other = other, own
        # The levels share the allowed variance equally, unless one of them needs less.
        aim = (_AIM * allowed[short]) ** 2
        growth = min(float(np.max(own / (aim - np.minimum(other, aim / 2)))), _MOST_GROWTH)
        more = min(level.drawn * growth, level.most) - level.drawn
        return max(math.ceil(more / level.step), 0) * level.step


def _bundles(schedules: Sequence[Schedule], largest: int) -> Iterator[slice]:
    """Runs of neighbours that differ only in their state."""
    first = 0
    for _, alike in groupby(schedules, lambda schedule: (schedule.sequence, schedule.qubits, schedule.duration)):
        end = first + len(list(alike))
        yield from (slice(start, min(start + largest, end)) for start in range(first, end, largest))
        first = end
