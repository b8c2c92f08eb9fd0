"""What a planner hands to the writer: the pulses of each idle window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nudd_hw.backends.qiskit.transpiler.pass_report import WindowReport
from nudd_hw.backends.qiskit.transpiler.timeline import IdleWindow


@dataclass(frozen=True)
class PlacementRules:
    """Pulses start on multiples of `grid`, and fill at most the share `max_duty` of a window.

    No delay between them is shorter than `min_delay` ticks. With `alternate`, every second pulse is negated.
    """

    grid: int
    min_delay: int
    max_duty: float
    alternate: bool

    def x_phases(self, count: int) -> tuple[float, ...]:
        return tuple(math.pi if self.alternate and number % 2 else 0.0 for number in range(count))


class GateTrain(NamedTuple):
    """One qubit's x gates. `edges` count from the window's start: 0, both ends of each gate, and the window's end."""

    phases: tuple[float, ...]
    edges: Sequence[int]

    def followed_by(self, other: "GateTrain") -> "GateTrain":
        """Both as one, so that the delays where they meet are one delay."""
        *edges, length = self.edges
        return GateTrain(self.phases + other.phases, [*edges, *(length + edge for edge in other.edges[1:])])


class AbsorbingGate(NamedTuple):
    """An sx beside a window, which can stand for one X pulse at no cost: rz(pi) sx rz(pi) = -i sx X.

    So that window may have an odd number of pulses. `item` is the gate's place in the timeline, and `angle` is the sum
    of the rz gates between it and the window.
    """

    item: int
    angle: float
    is_before: bool


class FilledWindow(NamedTuple):
    """`reports` has one entry for each part of the window. `absorber` completes an odd train."""

    reports: tuple[WindowReport, ...]
    train: GateTrain
    absorber: AbsorbingGate | None = None


def empty_window(qubit: int, start: int, end: int, reason: str) -> FilledWindow:
    return FilledWindow((WindowReport(qubit, start, end, reason=reason),), GateTrain((), (0, end - start)))


WindowPlan = dict[IdleWindow, FilledWindow]
