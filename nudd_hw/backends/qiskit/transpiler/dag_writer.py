"""Writing a circuit again, with its idle times filled and its start times kept."""

import math
from typing import Any

from nudd_hw.backends.qiskit.gates import InstructionCache, arrange, gaps, identity_phase
from nudd_hw.backends.qiskit.private_names import mark_as_scheduled, unchecked_appender
from nudd_hw.backends.qiskit.pulse import own_pulses, without_deprecations
from nudd_hw.backends.qiskit.transpiler.durations import GateDurations
from nudd_hw.backends.qiskit.transpiler.filling import FilledWindow, GateTrain, WindowPlan
from nudd_hw.backends.qiskit.transpiler.timeline import CircuitTimeline, IdleWindow, PlacedInstruction

# Each instruction (None for a delay) with the edge at which it starts, and their global phase.
_Layout = tuple[list[tuple[Any, int]], float]


class DagWriter:
    """It gathers a QuantumCircuit and converts that once, which is faster than growing a DAG node by node."""

    def __init__(self, source: Any, target: Any, durations: GateDurations) -> None:
        from qiskit.circuit import CircuitInstruction
        from qiskit.converters import dag_to_circuit

        self._circuit = dag_to_circuit(source.copy_empty_like())
        if pulses := own_pulses(source):  # Qiskit 1 does not copy them.
            with without_deprecations():
                self._circuit.calibrations = pulses
        self._append = unchecked_appender(self._circuit)
        self._new_instruction, self._durations = CircuitInstruction, durations
        self._wires = [(qubit,) for qubit in source.qubits]
        self._can_wait = [target.instruction_supported("delay", (k,)) for k in range(len(self._wires))]
        self._instructions = InstructionCache(timed=True)
        self._starts: list[int] = []
        self._phase = 0.0
        self._layouts: dict[tuple[tuple[float, ...], tuple[bool, ...], int], _Layout] = {}

    def write(self, timeline: CircuitTimeline, plan: WindowPlan, property_set: Any) -> Any:
        """The new DAG. If the timeline's length is certain, it has that duration, and `property_set` its starts."""
        absorbing: set[int] = set()
        for filled in plan.values():
            if filled.absorber:
                absorbing ^= {filled.absorber.item}  # An X from each side of one sx cancel.
        for place, item in enumerate(timeline.items):
            if isinstance(item, IdleWindow):
                self._fill(item, plan[item])
            elif place in absorbing:
                self._keep_with_x(item)
            else:
                self._keep(item)
        return self._finish(timeline.length, property_set)

    def _keep(self, item: PlacedInstruction) -> None:
        instruction = item.instruction
        node = instruction.node
        if instruction.is_dynamic:
            operation = self._durations.with_aligned_delays(node.op)
        else:
            operation = self._instructions.with_duration(node.op, instruction.ticks)
        self._append(self._new_instruction(operation, node.qargs, node.cargs))
        self._starts.append(item.start)

    def _keep_with_x(self, sx: PlacedInstruction) -> None:
        """rz(pi) sx rz(pi) = -i sx X."""
        (qubit,) = sx.instruction.qubits
        self._turn(qubit, math.pi, sx.start)
        self._keep(sx)
        self._turn(qubit, math.pi, sx.end)
        self._phase -= math.pi / 2

    def _turn(self, qubit: int, angle: float, tick: int) -> None:
        if angle:
            self._append(self._instructions["rz", angle].replace(qubits=self._wires[qubit]))
            self._starts.append(tick)

    def _fill(self, window: IdleWindow, filled: FilledWindow) -> None:
        """An X that passes rz(a) on its way to an absorbing gate negates it, which rz(-2 a) makes up for."""
        if not self._can_wait[window.qubit]:
            return
        absorber = filled.absorber
        if absorber and absorber.is_before:
            self._turn(window.qubit, -2 * absorber.angle, window.start)
        self._play(window.qubit, window.start, filled.train)
        if absorber and not absorber.is_before:
            self._turn(window.qubit, -2 * absorber.angle, window.end)

    def _play(self, qubit: int, start: int, train: GateTrain) -> None:
        phases, edges = train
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
            absorbed = [("x", 0.0, 0)] if len(phases) % 2 else []
            self._layouts[phases, waits, length] = made, identity_phase(steps + absorbed)
        return self._layouts[phases, waits, length]

    def _finish(self, length: int | None, property_set: Any) -> Any:
        from qiskit.converters import circuit_to_dag

        dag = circuit_to_dag(self._circuit, copy_operations=False)
        dag.global_phase -= math.remainder(self._phase, math.tau)
        starts = _empty_start_times()
        if length is not None:
            for node, start in zip(dag.op_nodes(), self._starts, strict=True):
                starts[node] = start
            mark_as_scheduled(dag, length)
            property_set["time_unit"] = "dt"
        property_set["node_start_time"] = starts
        return dag


def _empty_start_times() -> Any:
    """Later passes of Qiskit 2 need its own type of mapping, which only its schedulers make."""
    from qiskit.circuit import QuantumCircuit
    from qiskit.converters import circuit_to_dag
    from qiskit.transpiler import InstructionDurations
    from qiskit.transpiler.passes import ASAPScheduleAnalysis

    scheduler = ASAPScheduleAnalysis(InstructionDurations())
    scheduler.run(circuit_to_dag(QuantumCircuit(1)))
    return scheduler.property_set["node_start_time"]
