"""How long a circuit's instructions last."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from nudd_hw.backends.qiskit.private_names import has_condition
from nudd_hw.backends.qiskit.pulse import own_pulses
from nudd_hw.backends.qiskit.target import gate_ticks, grid
from nudd_hw.errors import InputError, listing
from nudd_hw.spec.device.profile import round_up


class TimedInstruction(NamedTuple):
    """`wires` are the qubits, then the classical wires.

    `ticks` is None if nothing is known of the length. If `is_dynamic`, what is played is decided at run time, and
    `ticks` is the length that is planned for.
    """

    node: Any
    name: str
    qubits: tuple[int, ...]
    wires: tuple[Any, ...]
    ticks: int | None
    is_dynamic: bool


class GateDurations:
    """The ticks of gates: a target's, or those of the pulses that a Qiskit 1 circuit brings along.

    `feed_forward` is the ticks that the machine needs to decide a condition.
    """

    def __init__(self, target: Any, dag: Any, feed_forward: int = 0) -> None:
        self._target, self._feed_forward = target, feed_forward
        self.grid = grid(target)
        self._known: dict[tuple[str, tuple[int, ...]], int | None] = {}
        for name, entries in own_pulses(dag).items():
            for (qubits, _), pulses in entries.items():
                ticks = int(pulses.duration) if isinstance(pulses.duration, int | np.integer) else None
                # A gate whose length depends on its parameters counts as unknown.
                self._known[name, qubits] = ticks if self._known.get((name, qubits), ticks) == ticks else None
        self._own = set(self._known)

    def of_gate(self, name: str, qubits: tuple[int, ...]) -> int | None:
        if (name, qubits) not in self._known:
            is_instant = name in ("barrier", "store", "break_loop", "continue_loop")
            self._known[name, qubits] = 0 if is_instant else gate_ticks(self._target, name, qubits)
        return self._known[name, qubits]

    def check_native(self, name: str, qubits: tuple[int, ...]) -> None:
        is_native = (name, qubits) in self._own or self._target.instruction_supported(name, qubits)
        if not is_native and name != "delay":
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

    def planned(self, operation: Any, qubits: tuple[int, ...]) -> int | None:
        """The ticks to allow for any operation: for control flow its longest branch, or one round of a while loop."""
        if operation.name == "delay":
            ticks = self.of_delay(operation)
            return None if ticks is None else round_up(ticks, self.grid)
        if not hasattr(operation, "blocks"):
            ticks = self.of_gate(operation.name, qubits)
            return ticks + self._feed_forward if ticks is not None and has_condition(operation) else ticks
        branches = [self._of_block(block, qubits) for block in operation.blocks]
        known = [ticks for ticks in branches if ticks is not None]
        if len(known) < len(branches) or (operation.name == "box" and operation.duration is not None):
            return None
        longest = round_up(max(known, default=0), self.grid)
        if operation.name == "for_loop":
            return longest * len(operation.params[0])
        return longest if operation.name == "box" else longest + self._feed_forward

    def _of_block(self, block: Any, qubits: tuple[int, ...]) -> int | None:
        physical = dict(zip(block.qubits, qubits, strict=True))
        free: dict[Hashable, int] = {}
        for entry in block.data:
            ticks = self.planned(entry.operation, tuple(physical[qubit] for qubit in entry.qubits))
            if ticks is None:
                return None
            wires = (*entry.qubits, *entry.clbits)
            free.update(dict.fromkeys(wires, latest(free, wires) + ticks))
        return max(free.values(), default=0)

    def with_aligned_delays(self, operation: Any) -> Any:
        """The operation with each delay in it rounded up to the grid, as Qiskit does only outside control flow."""
        if operation.name == "delay":
            ticks = self.of_delay(operation)
            if ticks is None or not ticks % self.grid:
                return operation
            from qiskit.circuit import Delay

            return Delay(round_up(ticks, self.grid), "dt")
        if self.grid == 1 or not hasattr(operation, "blocks"):
            return operation
        blocks = [block.copy() for block in operation.blocks]
        for block in blocks:
            for place, entry in enumerate(block.data):
                if entry.name == "delay" or entry.is_control_flow():
                    block.data[place] = entry.replace(operation=self.with_aligned_delays(entry.operation))
        return operation.replace_blocks(blocks)


def latest(ticks_by_wire: dict[Any, int], wires: Iterable[Any]) -> int:
    return max([ticks_by_wire.get(wire, 0) for wire in wires], default=0)


def read_instructions(dag: Any, durations: GateDurations) -> list[TimedInstruction]:
    index = {qubit: k for k, qubit in enumerate(dag.qubits)}
    instructions = []
    for node in dag.topological_op_nodes():
        name, qubits, operation = node.name, tuple([index[qubit] for qubit in node.qargs]), node.op
        is_dynamic = name == "store" or node.is_control_flow() or has_condition(operation)
        if is_dynamic:
            ticks = durations.planned(operation, qubits)
            # A condition's bits and variables are wires of the DAG, but no arguments of the node.
            classical = tuple(wire for *_, wire in dag.edges(node) if wire not in index)
        else:
            ticks = durations.of_delay(operation) if name == "delay" else durations.of_gate(name, qubits)
            classical = node.cargs
            if ticks is None:
                durations.check_native(name, qubits)
        instructions.append(TimedInstruction(node, name, qubits, qubits + classical, ticks, is_dynamic))
    return instructions


def is_static(instructions: Iterable[TimedInstruction]) -> bool:
    """Whether every length is certain. Qiskit's schedulers take no other circuit."""
    return all(entry.ticks is not None and not entry.is_dynamic for entry in instructions)
