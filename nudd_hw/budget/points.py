"""The points of a sweep that a quick estimate takes."""

from collections.abc import Iterable, Sequence

import numpy as np

from nudd_hw.schedule.schedule import Schedule, most_pulses_on_a_qubit

MAX_PULSES = 20_000  # on one qubit
MAX_ALL_PULSES = 100_000
# With more qubits a schedule is a chip's. The chance that any of them fails is soon 1, so tables are per qubit.
CHIP_QUBITS = 16

SweepPoint = list[Schedule]  # one for each state


def sweep_points(schedules: Iterable[Schedule]) -> list[SweepPoint]:
    """By pulse count and then duration. The twins of an alternating experiment lose the same, and are left out."""
    points: dict[tuple[int, str, float], SweepPoint] = {}
    for schedule in schedules:
        if not schedule.negated:
            sequence = schedule.sequence
            points.setdefault((sequence.pulse_times, sequence.label, sequence.durations()[0]), []).append(schedule)
    return [points[key] for key in sorted(points)]


def spread_over(points: Sequence[SweepPoint], count: int) -> list[SweepPoint]:
    """Counted from the end, so that the last is always among them."""
    chosen = np.linspace(len(points) - 1, 0, min(count, len(points))).round().astype(int)
    return [points[number] for number in reversed(chosen)]


def is_too_long(schedule: Schedule) -> bool:
    return len(schedule.table) > MAX_ALL_PULSES or most_pulses_on_a_qubit(schedule) > MAX_PULSES
