"""Which windows an earlier run of the pass has dealt with, so that a second run leaves them alone.

A circuit's metadata holds a mark for each qubit. Labels on the pulses would do the same, but Aer gives no noise to a
gate whose label it does not know.
"""

import zlib
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from nudd_hw.backends.qiskit.transpiler.filling import WindowPlan
from nudd_hw.backends.qiskit.transpiler.timeline import CircuitTimeline, IdleWindow

METADATA_KEY = "nudd_padded"


class WireMark(NamedTuple):
    """How many gates that take time a qubit has, a checksum of their names, and the idle ticks after the last.

    The marked gates are still found when the circuit has been measured, extended or scheduled again since.
    """

    gates: int = 0
    checksum: int = 0
    tail: int = 0

    def then(self, name: str) -> "WireMark":
        return WireMark(self.gates + 1, zlib.crc32(name.encode(), self.checksum))

    def waited(self, ticks: int) -> "WireMark":
        return WireMark(self.gates, self.checksum, self.tail + ticks)


def padded_windows(timeline: CircuitTimeline, metadata: Mapping[str, Any] | None) -> set[IdleWindow]:
    stored = _stored_marks(metadata)
    if not stored:
        return set()
    marks: dict[int, WireMark] = defaultdict(WireMark)
    before_mark: dict[int, list[IdleWindow]] = defaultdict(list)
    padded: set[IdleWindow] = set()
    for item in timeline.items:
        if isinstance(item, IdleWindow):
            marks[item.qubit] = mark = marks[item.qubit].waited(item.end - item.start)
            before_mark[item.qubit].append(item)
            if (end := stored.get(item.qubit)) and mark[:2] == end[:2] and mark.tail <= end.tail:
                padded.add(item)
        elif item.instruction.ticks != 0:
            for qubit in item.instruction.qubits:
                marks[qubit] = mark = marks[qubit].then(item.instruction.name)
                if qubit in stored and mark[:2] == stored[qubit][:2]:
                    padded.update(before_mark[qubit])
    return padded


def new_marks(
    timeline: CircuitTimeline, plan: WindowPlan, qubits: set[int], metadata: Mapping[str, Any] | None
) -> dict[str, list[int]]:
    """The marks of the padded circuit, as plain JSON: new ones for `qubits`, and the earlier ones of the others."""
    marks: dict[int, WireMark] = defaultdict(WireMark)
    for item in timeline.items:
        if isinstance(item, IdleWindow):
            phases, edges = plan[item].train
            for _ in phases:
                marks[item.qubit] = marks[item.qubit].then("x")
            marks[item.qubit] = marks[item.qubit].waited(edges[-1] - edges[-2])
        elif item.instruction.ticks != 0:
            for qubit in item.instruction.qubits:
                marks[qubit] = marks[qubit].then(item.instruction.name)
    merged = _stored_marks(metadata) | {qubit: marks[qubit] for qubit in sorted(qubits)}
    return {str(qubit): list(mark) for qubit, mark in merged.items()}


def _stored_marks(metadata: Mapping[str, Any] | None) -> dict[int, WireMark]:
    try:
        return {int(qubit): WireMark(*map(int, mark)) for qubit, mark in (metadata or {})[METADATA_KEY].items()}
    except (AttributeError, KeyError, TypeError, ValueError):  # None, or something else under this key.
        return {}
