"""Writing a circuit again, with its idle times filled and its start times kept."""

import math
from typing import Any

from nudd_hw.backends.qiskit.gates import Operations, identity_phase, wire_steps
from nudd_hw.backends.qiskit.pass_report import CONTROL_FLOW, UNKNOWN_LENGTH, PassReport, WindowReport
from nudd_hw.backends.qiskit.planner import Block
from nudd_hw.backends.qiskit.timeline import Instruction


class DagWriter:
    def __init__(self, source: Any, target: Any) -> None:
        self._dag = source.copy_empty_like()
        if hasattr(source, "_calibrations_prop"):  # Qiskit 1 does not copy a circuit's own pulses.
            self._dag._calibrations_prop = source._calibrations_prop
        self._wires = [(qubit,) for qubit in self._dag.qubits]
        self._can_wait = [target.instruction_supported("delay", (k,)) for k in range(len(self._wires))]
        self._operations = Operations(timed=True)
        self._starts: list[tuple[Any, int]] = []
        self._phase = 0.0
        # By the identity of a list of pulses and the ticks around it: equal windows share one list.
        self._fillings: dict[tuple[int, int], tuple[list[tuple[Any, int]], float]] = {}
        self.windows: list[WindowReport] = []

    def keep(self, instruction: Instruction, start: int) -> None:
        node = instruction.node
        self._starts.append((self._dag.apply_operation_back(node.op, node.qargs, node.cargs, check=False), start))
        if instruction.ticks is None:
            reason = CONTROL_FLOW if hasattr(node.op, "blocks") else f"{UNKNOWN_LENGTH} ({instruction.name})"
            self.windows += [WindowReport(qubit, start, None, reason=reason) for qubit in instruction.qubits]

    def fill(self, block: Block) -> None:
        self.windows.append(block.report)
        if not self._can_wait[block.report.qubit]:
            return
        key = (id(block.pulses) if block.pulses else 0, block.end - block.start)
        if key not in self._fillings:
            steps = wire_steps(block.pulses, 0, block.end - block.start)
            timed = [(self._operations[name, value], start) for name, value, start in steps]
            self._fillings[key] = timed, identity_phase(steps)
        timed, phase = self._fillings[key]
        append, wire = self._dag.apply_operation_back, self._wires[block.report.qubit]
        self._starts += [(append(operation, wire, (), check=False), block.start + start) for operation, start in timed]
        self._phase += phase

    def finish(self, length: int | None, report: PassReport, property_set: Any) -> Any:
        """The new circuit. It has start times and a duration unless `length` is None."""
        dag = self._dag
        dag.global_phase -= math.remainder(self._phase, math.tau)
        dag.metadata = {**(dag.metadata or {}), "nudd": report.summary()}
        # Later passes of Qiskit 2 need its own type of mapping, so the one that is there is filled again.
        starts = property_set["node_start_time"] or {}
        starts.clear()
        if length is not None:
            for node, start in self._starts:
                starts[node] = start
            # As Qiskit's own padding passes do; the public setters are deprecated.
            dag._duration, dag._unit = length, "dt"
            property_set["time_unit"] = "dt"
        property_set["node_start_time"] = starts
        return dag
