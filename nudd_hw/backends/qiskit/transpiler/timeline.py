"""When a circuit's instructions start, and when its qubits idle."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nudd_hw.backends.qiskit.private_names import has_condition
from nudd_hw.backends.qiskit.pulse import own_pulses
from nudd_hw.backends.qiskit.target import gate_ticks
from nudd_hw.backends.qiskit.transpiler.pass_report import GROUND, MEASURED
from nudd_hw.errors import InputError, listing

_KEEP_BASIS_STATES = {"barrier", "id", "rz", "p", "u1", "z", "s", "sdg", "t", "tdg"}
_MAKE_BASIS_STATES = {"reset": GROUND, "measure": MEASURED}


class TimedInstruction(NamedTuple):
    """`ticks` is None if the length is known only at run time. `wires` are the qubits, then the classical wires."""

    node: Any
    name: str
    qubits: tuple[int, ...]
    wires: tuple[Any, ...]
    ticks: int | None


class IdleWindow(NamedTuple):
    """A qubit's idle time. `at_rest` says why it has no coherence to protect, if so.

    Ticks can be compared only within an epoch. The first is number 0, and a wait of unknown length opens another.
    """

    qubit: int
    epoch: int
    start: int
    end: int
    at_rest: str | None


@dataclass
class CircuitTimeline:
    """`items` holds idle times and (instruction, start), in an order that can be played."""

    items: list[IdleWindow | tuple[TimedInstruction, int]] = field(default_factory=list)
    length: int | None = None


class GateDurations:
    """The ticks of gates: a target's, or those of the pulses that a Qiskit 1 circuit brings along."""

    def __init__(self, target: Any, dag: Any) -> None:
        self._target = target
        self._known: dict[tuple[str, tuple[int, ...]], int | None] = {}
        for name, entries in own_pulses(dag).items():
            for (qubits, _), pulses in entries.items():
                ticks = int(pulses.duration) if isinstance(pulses.duration, int | np.integer) else None
                # A gate whose length depends on its parameters counts as unknown.
                self._known[name, qubits] = ticks if self._known.get((name, qubits), ticks) == ticks else None
        self._own = set(self._known)

    def of_gate(self, name: str, qubits: tuple[int, ...]) -> int | None:
        if (name, qubits) not in self._known:
            self._known[name, qubits] = 0 if name == "barrier" else gate_ticks(self._target, name, qubits)
        return self._known[name, qubits]

    def check_native(self, name: str, qubits: tuple[int, ...]) -> None:
        is_native = (name, qubits) in self._own or self._target.instruction_supported(name, qubits)
        if not is_native and name not in ("delay", "store"):
            raise InputError(
                f"the device has no {name} on qubit {listing(qubits)}. Transpile the circuit for this device first."
            )

    def of_delay(self, delay: Any) -> int | None:
        length = delay.duration
        if not isinstance(length, int | float | np.number):  # A parameter, or a stretch.
            return None
        if delay.unit != "dt":
            from qiskit.utils import apply_prefix

            length = apply_prefix(length, delay.unit) / self._target.dt
        return round(float(length))


def circuit_timeline(dag: Any, durations: GateDurations, scheduled: Mapping[Any, Any] | None) -> CircuitTimeline:
    instructions = read_instructions(dag, durations)
    starts = _given_starts(instructions, scheduled) or _latest_starts(instructions)
    return _find_idle_times(instructions, starts, dag.num_qubits())


def read_instructions(dag: Any, durations: GateDurations) -> list[TimedInstruction]:
    index = {qubit: k for k, qubit in enumerate(dag.qubits)}
    instructions = []
    for node in dag.topological_op_nodes():
        name, qubits, operation = node.name, tuple([index[qubit] for qubit in node.qargs]), node.op
        if node.is_control_flow() or has_condition(operation):
            ticks = None
        else:
            ticks = durations.of_delay(operation) if name == "delay" else durations.of_gate(name, qubits)
            if ticks is None:
                durations.check_native(name, qubits)
        classical = (
            node.cargs if ticks is not None else tuple(wire for *_, wire in dag.edges(node) if wire not in index)
        )
        instructions.append(TimedInstruction(node, name, qubits, qubits + classical, ticks))
    return instructions


def _given_starts(instructions: list[TimedInstruction], scheduled: Mapping[Any, Any] | None) -> list[int] | None:
    """The start times that a scheduling pass has left, if they still describe this circuit."""
    if not scheduled or len(scheduled) != len(instructions):
        return None
    try:
        starts = [operator.index(scheduled[entry.node]) for entry in instructions]
    except (KeyError, TypeError):
        return None
    free: dict[int, int] = {}
    for entry, start in zip(instructions, starts, strict=True):
        if entry.ticks is None:
            return None
        for qubit in entry.qubits:
            if free.get(qubit, 0) > start:
                return None
            free[qubit] = start + entry.ticks
    return starts


def _latest_starts(instructions: list[TimedInstruction]) -> list[int] | None:
    """As late as possible, if all lengths are known. A circuit that is padded with delays keeps its times."""
    taken: dict[Any, int] = {}
    before_end = []
    for entry in reversed(instructions):
        if entry.ticks is None:
            return None
        before_end.append(max((taken.get(wire, 0) for wire in entry.wires), default=0) + entry.ticks)
        taken.update(dict.fromkeys(entry.wires, before_end[-1]))
    length = max(before_end, default=0)
    return [length - ticks for ticks in reversed(before_end)]


def _find_idle_times(instructions: list[TimedInstruction], starts: list[int] | None, qubits: int) -> CircuitTimeline:
    """Without `starts`, each instruction starts as soon as it can, and only idle time that is certain is found."""
    timeline, epochs = CircuitTimeline(), 0
    ready: dict[Any, tuple[int, int]] = {}  # For each wire: the epoch, and the tick at which it is free.
    idle_since = [0] * qubits
    at_rest: list[str | None] = [GROUND] * qubits

    def close(qubit: int, epoch: int, end: int) -> None:
        if end > idle_since[qubit]:
            timeline.items.append(IdleWindow(qubit, epoch, idle_since[qubit], end, at_rest[qubit]))

    for number, entry in enumerate(instructions):
        if starts:
            epoch, start, in_step = 0, starts[number], True
        else:
            # A classical wire that was never used holds nothing up.
            clocks = [ready.get(wire, (0, 0)) for wire in entry.wires if wire in ready or isinstance(wire, int)]
            epoch, start = max(clocks, default=(0, 0))
            in_step = all(clock[0] == epoch for clock in clocks)
        if entry.name == "delay" and entry.ticks is not None:
            ready[entry.qubits[0]] = epoch, start + entry.ticks
            continue
        for qubit in entry.qubits:
            close(qubit, *((epoch, start) if in_step else ready.get(qubit, (0, 0))))
            at_rest[qubit] = _rest_after(entry, at_rest[qubit])
        timeline.items.append((entry, start))
        end = start + (entry.ticks or 0)
        if entry.ticks is None or not in_step:
            epochs += 1
            epoch, end = epochs, entry.ticks or 0
        ready.update(dict.fromkeys(entry.wires, (epoch, end)))
        for qubit in entry.qubits:
            idle_since[qubit] = end
    if not epochs:
        timeline.length = max((tick for _, tick in ready.values()), default=0)
    for qubit in range(qubits):
        close(qubit, *(ready.get(qubit, (0, 0)) if timeline.length is None else (0, timeline.length)))
    return timeline


def _rest_after(entry: TimedInstruction, before: str | None) -> str | None:
    if entry.ticks is None:
        return before if entry.name == "delay" else None
    # The digits are those of variants, such as measure_2.
    return before if entry.name in _KEEP_BASIS_STATES else _MAKE_BASIS_STATES.get(entry.name.rstrip("_0123456789"))
