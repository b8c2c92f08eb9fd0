"""Sequences with freely chosen pulse times: where the descents start, and which of them go on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.room import Room
from nudd_hw.search.problem import Contender, SearchProblem
from nudd_hw.search.retiming import descend, timing_model
from nudd_hw.search.scoring import ideal_trains
from nudd_hw.spec.families.even import X, Y
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory import timing

# The work of a step grows as the cube of the count, and a longer list is more than a spec should hold.
MAX_FREE_PULSES = 256
# Centres stay this many pulse widths and grid steps apart, so that the result also fits a coarser clock.
_LEAST_WIDTHS, _LEAST_GRID_STEPS = 1.5, 2
# Pulses may fill this share of the window. Beyond it they have no room to move.
_MOST_FILLED = 0.9
# The logarithms of the gaps of a random start scatter by one of these.
_SCATTERS = (0.15, 0.35, 0.7)
_FIRST_STEPS, _FURTHER_STEPS, _SHARE_THAT_GOES_ON = 12, 60, 0.25
# The work of one task, in complex numbers, and what a step costs beside them. A task takes about a third of a second.
_TASK_WORK, _STEP_WORK = 5e6, 8e3
_FEWEST_STARTS = 3
# Nine digits place a pulse to a nanosecond in a second.
_DIGITS = 9
# Half of the tasks take unseen noise lightly, because the best named sequence may be as exposed to it.
_UNSEEN_SHARES = (1.0, 0.1)

PHASE_PATTERNS = ("mirrored", "xy4", "x", "y")


class TimingTask(NamedTuple):
    """Descents from several starts. The task with `number` 0 begins with the named sequences' times."""

    problem: SearchProblem
    pulses: int
    pattern: str
    number: int
    floor: float


def pattern_phases(pattern: str, count: int) -> list[float]:
    """No even count leaves a turn about Z. "mirrored" alternates X and Y up to the middle, like XY8."""
    if pattern == "mirrored":
        return [(X, Y)[min(k, count - 1 - k) % 2] for k in range(count)]
    if pattern == "xy4":
        return [(X, Y)[k % 2] if k < count - count % 4 else X for k in range(count)]
    return [Y if pattern == "y" else X] * count


def free_sequence(problem: SearchProblem, times: Array, phases: Array) -> Sequence:
    """With a row of `times` and of `phases` for each lane."""
    sample = problem.sample
    lists = {"times": np.round(times, _DIGITS).tolist(), "phases": np.asarray(phases).tolist()}
    keys: dict[str, object] = {} if problem.spec.sequence.closing_pulse else {"closing_pulse": False}
    for key, rows in lists.items():
        if sample.lane_count == 1:
            keys[key] = rows[0]
        else:
            keys[key] = rows if sample.colours else [rows[lane] for lane in sample.lanes]
    return problem.sequence(family="custom", **keys, **(sample.staggered if sample.colours else {}))


def patterned(problem: SearchProblem, times: Array, pattern: str) -> Sequence:
    return free_sequence(problem, times, np.tile(pattern_phases(pattern, times.shape[1]), (len(times), 1)))


def least_spacing(problem: SearchProblem, options: CompileOptions) -> float:
    """Between the centres of two pulses, as a share of the window."""
    spec = problem.on_sample(Contender(problem.sequence(family="xy4"), options))
    room = Room(spec)
    return (_LEAST_WIDTHS * room.widest_pulse(spec.sequence) + _LEAST_GRID_STEPS * room.grid) / problem.duration


def has_room(count: int, spacing: float) -> bool:
    return count * spacing <= _MOST_FILLED


def timing_tasks(problem: SearchProblem, named_count: int, floor: float, effort: float) -> list[TimingTask]:
    """Mostly for the largest counts, and for that of the best named sequence, which faulty pulses may keep low."""
    fitting = math.floor(_MOST_FILLED / least_spacing(problem, problem.plain_options))
    most = min(problem.max_pulses, MAX_FREE_PULSES, fitting)
    shares = {most // 4 * 2: 1, most * 3 // 8 * 2: 1, min(named_count, most): 1, most - 2: 1, most - 1: 2, most: 3}
    patterns = PHASE_PATTERNS[:2] if problem.has_transverse_noise else PHASE_PATTERNS[:1]
    fewest_tasks = len(_UNSEEN_SHARES) if problem.spec.noise.measured else 1
    return [
        TimingTask(problem, count, pattern, number, floor)
        for count, share in shares.items()
        for pattern in patterns
        for number in range(max(math.ceil(share * effort), fewest_tasks))
        if count > 0
    ]


def best_times(task: TimingTask) -> list[list[float]]:
    """All starts get a few steps, and the most promising of them the rest. The pulses are instant here."""
    problem, count = task.problem, task.pulses
    even = np.tile((np.arange(count) + 0.5) / count, (problem.sample.lane_count, 1))
    trains = ideal_trains(problem, patterned(problem, even, task.pattern))
    model = timing_model(problem, trains, count, 1, unseen_share(task.number), task.floor)
    spacing = least_spacing(problem, problem.plain_options)
    steps_a_start = _FIRST_STEPS + _SHARE_THAT_GOES_ON * _FURTHER_STEPS
    affordable = max(int(_TASK_WORK / (model.work + _STEP_WORK) / steps_a_start), _FEWEST_STARTS)
    starts = zip(range(affordable), _starts(task, even.shape), strict=False)
    begun = sorted((descend(model, start, spacing, _FIRST_STEPS) for _, start in starts), key=lambda found: found[0])
    promising = begun[: math.ceil(_SHARE_THAT_GOES_ON * len(begun))]
    finished = [descend(model, times, spacing, _FURTHER_STEPS) for _, times in promising]
    return list(min(finished, key=lambda found: found[0])[1].tolist())


def unseen_share(number: int) -> float:
    return _UNSEEN_SHARES[number % len(_UNSEEN_SHARES)]


def _starts(task: TimingTask, shape: tuple[int, ...]) -> Iterator[Array]:
    lanes, count = shape
    even, uhrig = (np.arange(count) + 0.5) / count, timing.pulses([count])[0][:count]
    # Lanes start apart by a part of a spacing, as staggered baselines are.
    offsets = (np.arange(lanes) - (lanes - 1) / 2)[:, None] / lanes / count
    if task.number < len(_UNSEEN_SHARES) and (task.number == 0 or task.problem.spec.noise.measured):
        yield from (base + offsets for base in (even, uhrig, (even + uhrig) / 2))
    random = np.random.default_rng([task.problem.spec.emulate.seed, count, task.number])
    while True:
        blend = random.uniform() ** 2
        gaps = np.diff(even + blend * (uhrig - even), prepend=0, append=1)
        scatter = random.normal(0, random.choice(_SCATTERS), (lanes, count + 1))
        # A symmetric sequence has real amplitudes, so each frequency costs it one condition and not two.
        if lanes == 1 and random.uniform() < 2 / 3:
            scatter = (scatter + scatter[:, ::-1]) / math.sqrt(2)
        gaps = gaps * np.exp(scatter)
        yield _balanced(gaps)


def _balanced(gaps: Array) -> Array:
    """The times with these gaps, scaled such that the qubit spends half of the window inverted."""
    for side in (gaps[:, ::2], gaps[:, 1::2]):
        side /= 2 * side.sum(axis=1, keepdims=True)
    return np.asarray(np.cumsum(gaps, axis=1)[:, :-1])
