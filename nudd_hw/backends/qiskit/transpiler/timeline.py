"""When a circuit's instructions start, and when its qubits idle."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nudd_hw.backends.qiskit.transpiler.durations import (
    GateDurations,
    TimedInstruction,
    is_static,
    latest,
    read_instructions,
)
from nudd_hw.backends.qiskit.transpiler.pass_report import GROUND, MEASURED
from nudd_hw.spec.device.profile import round_up

DIAGONAL_GATES = {"barrier", "id", "rz", "p", "u1", "z", "s", "sdg", "t", "tdg"}
_MAKE_BASIS_STATES = {"reset": GROUND, "measure": MEASURED}


class PlacedInstruction(NamedTuple):
    """Ticks can be compared only within an epoch. The first is number 0, and a wait of unknown length opens another.

    An instruction that `opens_epoch` starts at tick 0 of it, and nobody knows how long its qubits have waited.
    """

    instruction: TimedInstruction
    epoch: int
    start: int
    opens_epoch: bool = False

    @property
    def end(self) -> int:
        return self.start + (self.instruction.ticks or 0)


class IdleWindow(NamedTuple):
    """A qubit's idle time. `at_rest` says why it has no coherence to protect, if so."""

    qubit: int
    epoch: int
    start: int
    end: int
    at_rest: str | None


@dataclass(frozen=True)
class CircuitTimeline:
    """`items` are in an order that can be played. `length` is None unless it is certain."""

    items: list[IdleWindow | PlacedInstruction]
    length: int | None

    @property
    def windows(self) -> list[IdleWindow]:
        return [item for item in self.items if isinstance(item, IdleWindow)]


def circuit_timeline(dag: Any, durations: GateDurations, scheduled: Mapping[Any, Any] | None) -> CircuitTimeline:
    instructions = read_instructions(dag, durations)
    is_certain = is_static(instructions)
    if is_certain:
        placed = _as_scheduled(instructions, scheduled) or _as_late_as_possible(instructions, grid=1)
    else:
        # No scheduler of Qiskit has seen this circuit, so the alignment is done here.
        instructions = [_aligned(entry, durations) for entry in instructions]
        if any(entry.ticks is None for entry in instructions):
            placed = _postponed(_in_epochs(instructions))
            return CircuitTimeline(_with_idle_windows(placed, dag.num_qubits(), None), None)
        placed = _as_late_as_possible(instructions, durations.grid)
    length = max((entry.end for entry in placed), default=0)
    return CircuitTimeline(_with_idle_windows(placed, dag.num_qubits(), length), length if is_certain else None)


def basis_state_after(name: str) -> str | None:
    """Why the instruction leaves its qubit in 0 or 1, if it does. The digits are those of variants, like measure_2."""
    return _MAKE_BASIS_STATES.get(name.rstrip("_0123456789"))


def _aligned(entry: TimedInstruction, durations: GateDurations) -> TimedInstruction:
    if entry.name == "delay" and entry.ticks is not None:
        return entry._replace(ticks=round_up(entry.ticks, durations.grid))
    return entry


def _as_scheduled(instructions: list[TimedInstruction], scheduled: Mapping[Any, Any] | None) -> list[PlacedInstruction]:
    """At the times that a scheduling pass has left. Empty unless those still describe this circuit."""
    if not scheduled or len(scheduled) != len(instructions):
        return []
    try:
        placed = [PlacedInstruction(entry, 0, operator.index(scheduled[entry.node])) for entry in instructions]
    except (KeyError, TypeError):
        return []
    free: dict[int, int] = {}
    for entry in placed:
        for qubit in entry.instruction.qubits:
            if free.get(qubit, 0) > entry.start:
                return []
            free[qubit] = entry.end
    return placed


def _as_late_as_possible(instructions: list[TimedInstruction], grid: int) -> list[PlacedInstruction]:
    """Each start is a multiple of `grid`. A circuit that is padded with delays keeps its times."""
    taken: dict[Any, int] = {}
    before_end = []
    for entry in reversed(instructions):
        before_end.append(round_up(latest(taken, entry.wires) + (entry.ticks or 0), grid))
        taken.update(dict.fromkeys(entry.wires, before_end[-1]))
    length = max(before_end, default=0)
    starts = [length - ticks for ticks in reversed(before_end)]
    return [PlacedInstruction(entry, 0, start) for entry, start in zip(instructions, starts, strict=True)]


def _in_epochs(instructions: list[TimedInstruction]) -> list[PlacedInstruction]:
    """Each instruction as soon as it can start, for a circuit in which some length is unknown."""
    placed, epochs = [], 0
    ready: dict[Any, tuple[int, int]] = {}  # For each wire: the epoch, and the tick at which it is free.
    for entry in instructions:
        # A classical wire that was never used holds nothing up.
        clocks = [ready.get(wire, (0, 0)) for wire in entry.wires if wire in ready or isinstance(wire, int)]
        epoch, start = max(clocks, default=(0, 0))
        if any(clock[0] != epoch for clock in clocks):
            epochs += 1
            placed.append(PlacedInstruction(entry, epochs, 0, opens_epoch=True))
        else:
            placed.append(PlacedInstruction(entry, epoch, start))
        free = placed[-1].epoch, placed[-1].end
        if entry.ticks is None:
            epochs += 1
            free = epochs, 0
        ready.update(dict.fromkeys(entry.wires, free))
    return placed


def _postponed(placed: list[PlacedInstruction]) -> list[PlacedInstruction]:
    """Each instruction as late as it can be without holding up another, where all that wait for it share its epoch."""
    following: dict[Any, PlacedInstruction] = {}
    moved = []
    for entry in reversed(placed):
        waiting = [following.get(wire) for wire in entry.instruction.wires]
        starts = [later.start for later in waiting if later is not None and later.epoch == entry.epoch]
        if starts and len(starts) == len(waiting) and not entry.opens_epoch:
            entry = entry._replace(start=entry.start + min(starts) - entry.end)
        moved.append(entry)
        following.update(dict.fromkeys(entry.instruction.wires, entry))
    return moved[::-1]


def _with_idle_windows(
    placed: list[PlacedInstruction], qubits: int, length: int | None
) -> list[IdleWindow | PlacedInstruction]:
    """The circuit's delays and its waits become windows. Without a `length`, only idle time that is certain does."""
    items: list[IdleWindow | PlacedInstruction] = []
    idle_since = [0] * qubits
    delayed_until = [(0, 0)] * qubits  # The epoch and the end of the last delay since then.
    at_rest: list[str | None] = [GROUND] * qubits

    def close(qubit: int, epoch: int, end: int) -> None:
        if end > idle_since[qubit]:
            items.append(IdleWindow(qubit, epoch, idle_since[qubit], end, at_rest[qubit]))

    for entry in placed:
        instruction = entry.instruction
        if instruction.name == "delay" and instruction.ticks is not None and not instruction.is_dynamic:
            delayed_until[instruction.qubits[0]] = entry.epoch, entry.end
            continue
        for qubit in instruction.qubits:
            close(qubit, *(delayed_until[qubit] if entry.opens_epoch else (entry.epoch, entry.start)))
            at_rest[qubit] = _rest_after(instruction, at_rest[qubit])
            idle_since[qubit] = 0 if instruction.ticks is None else entry.end
            delayed_until[qubit] = entry.epoch, 0
        items.append(entry)
    for qubit in range(qubits):
        close(qubit, *(delayed_until[qubit] if length is None else (0, length)))
    return items


def _rest_after(entry: TimedInstruction, before: str | None) -> str | None:
    if entry.name == "delay" or entry.name in DIAGONAL_GATES:
        return before
    return None if entry.is_dynamic else basis_state_after(entry.name)
