"""Writing a circuit again, with its idle times filled and its start times kept."""

import math
from typing import Any

from nudd_hw.backends.qiskit.gates import InstructionCache, arrange, gaps, identity_phase
from nudd_hw.backends.qiskit.private_names import mark_as_scheduled, unchecked_appender
from nudd_hw.backends.qiskit.pulse import own_pulses, without_deprecations
from nudd_hw.backends.qiskit.transpiler.pass_report import CONTROL_FLOW, UNKNOWN_LENGTH, PassReport, WindowReport
from nudd_hw.backends.qiskit.transpiler.planner import FilledWindow
from nudd_hw.backends.qiskit.transpiler.timeline import TimedInstruction

# Each instruction (None for a delay) with the edge at which it starts, and their global phase.
_Layout = tuple[list[tuple[Any, int]], float]


class DagWriter:
    """It gathers a QuantumCircuit and converts that once, which is faster than growing a DAG node by node."""

    def __init__(self, source: Any, target: Any) -> None:
        from qiskit.circuit import CircuitInstruction
        from qiskit.converters import dag_to_circuit

        self._circuit = dag_to_circuit(source.copy_empty_like())
        if pulses := own_pulses(source):  # Qiskit 1 does not copy them.
            with without_deprecations():
                self._circuit.calibrations = pulses
        self._append = unchecked_appender(self._circuit)
        self._new_instruction = CircuitInstruction
        self._wires = [(qubit,) for qubit in source.qubits]
        self._can_wait = [target.instruction_supported("delay", (k,)) for k in range(len(self._wires))]
        self._instructions = InstructionCache(timed=True)
        self._starts: list[int] = []
        self._phase = 0.0
        self._layouts: dict[tuple[tuple[float, ...], tuple[bool, ...], int], _Layout] = {}
        self.windows: list[WindowReport] = []

    def keep(self, instruction: TimedInstruction, start: int) -> None:
        node = instruction.node
        operation = self._instructions.with_duration(node.op, instruction.ticks)
        self._append(self._new_instruction(operation, node.qargs, node.cargs))
        self._starts.append(start)
        if instruction.ticks is None:
            reason = CONTROL_FLOW if node.is_control_flow() else f"{UNKNOWN_LENGTH} ({instruction.name})"
            self.windows += [WindowReport(qubit, start, None, reason=reason) for qubit in instruction.qubits]

    def fill(self, block: FilledWindow) -> None:
        self.windows.append(block.report)
        qubit, start, (phases, edges) = block.report.qubit, block.start, block.train
        if not self._can_wait[qubit]:
            return
        gate_length = edges[2] - edges[1] if phases else 0
        steps, phase = self._layout(phases, gaps(edges), gate_length)
        append, wire, known = self._append, self._wires[qubit], self._instructions
        for instruction, edge in steps:
            if instruction is None:
                instruction = known["delay", edges[edge + 1] - edges[edge]]
            append(instruction.replace(qubits=wire))
        self._starts += [start + edges[edge] for _, edge in steps]
        self._phase += phase

    def _layout(self, phases: tuple[float, ...], waits: tuple[bool, ...], length: int) -> _Layout:
        """Windows with one sequence mostly differ only in their delays, so the rest is made once."""
        if (phases, waits, length) not in self._layouts:
            steps = arrange((("x", phase) for phase in phases), waits)
            made = [
                (None if name == "delay" else self._instructions[name, length if name == "x" else angle], edge)
                for name, angle, edge in steps
            ]
            self._layouts[phases, waits, length] = made, identity_phase(steps)
        return self._layouts[phases, waits, length]

    def finish(self, length: int | None, report: PassReport, property_set: Any) -> Any:
        """The new circuit. It has start times and a duration unless `length` is None."""
        from qiskit.converters import circuit_to_dag

        dag = circuit_to_dag(self._circuit, copy_operations=False)
        dag.global_phase -= math.remainder(self._phase, math.tau)
        dag.metadata = {**(dag.metadata or {}), "nudd": report.summary()}
        # Later passes of Qiskit 2 need its own type of mapping, so the one that is there is filled again.
        starts = property_set["node_start_time"] or {}
        starts.clear()
        if length is not None:
            for node, start in zip(dag.op_nodes(), self._starts, strict=True):
                starts[node] = start
            mark_as_scheduled(dag, length)
            property_set["time_unit"] = "dt"
        property_set["node_start_time"] = starts
        return dag
