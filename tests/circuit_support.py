"""Small targets, and reading a circuit back into physical pulses without any of the package's code."""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def line_target(qubits=2, x=8, grid=1, dt=4e-9, pairs=None, acquire=None):
    """Qubits in a line. `x` is the ticks of the x gate, for all qubits or for each."""
    from qiskit.circuit import Delay, ForLoopOp, IfElseOp, Measure, Parameter, Reset, WhileLoopOp
    from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
    from qiskit.transpiler import InstructionProperties, Target

    lengths = [x] * qubits if isinstance(x, int) else x
    target = Target(num_qubits=qubits, dt=dt, pulse_alignment=grid, acquire_alignment=acquire or grid)
    for gate, factor in ((XGate(), 1), (SXGate(), 1), (RZGate(Parameter("a")), 0), (Measure(), 20), (Reset(), 22)):
        target.add_instruction(gate, {(k,): InstructionProperties(factor * n * dt) for k, n in enumerate(lengths)})
    target.add_instruction(Delay(Parameter("t")), {(k,): None for k in range(qubits)})
    if pairs := pairs or list(pairwise(range(qubits))):
        both_ways = [*pairs, *(pair[::-1] for pair in pairs)]
        target.add_instruction(CZGate(), {pair: InstructionProperties(3 * lengths[0] * dt) for pair in both_ways})
    for name, operation in (("if_else", IfElseOp), ("for_loop", ForLoopOp), ("while_loop", WhileLoopOp)):
        target.add_instruction(operation, name=name)
    return target


@cache
def fake(name):
    from qiskit_ibm_runtime import fake_provider

    return getattr(fake_provider, name)()


class Played(NamedTuple):
    start: int
    length: int
    angle: float
    phase: float

    @property
    def centre(self):
        return self.start + self.length / 2

    def matrix(self):
        axis = math.cos(self.phase) * PAULI["X"] + math.sin(self.phase) * PAULI["Y"]
        return math.cos(self.angle / 2) * PAULI["I"] - 1j * math.sin(self.angle / 2) * axis


def start_times(circuit, target, method="asap"):
    """(instruction, qubits, start, length) as Qiskit's own scheduler has them."""
    from qiskit.transpiler import PassManager
    from qiskit.transpiler.passes import ALAPScheduleAnalysis, ASAPScheduleAnalysis

    scheduler = {"asap": ASAPScheduleAnalysis, "alap": ALAPScheduleAnalysis}[method]
    scheduled, durations = PassManager([scheduler(target=target)]).run(circuit), target.durations()
    timed = []
    for entry, start in zip(scheduled.data, scheduled.op_start_times, strict=True):
        qubits = tuple(scheduled.find_bit(qubit).index for qubit in entry.qubits)
        timed.append((entry.operation, qubits, start, durations.get(entry.operation, list(qubits))))
    return timed


def length_of(circuit, target):
    return max((start + length for *_, start, length in start_times(circuit, target)), default=0)


def physical_pulses(circuit, target, method="asap"):
    """What each qubit is driven with. An rz plays nothing: it turns the axis of all later pulses back."""
    frames, pulses = defaultdict(float), defaultdict(list)
    for operation, qubits, start, length in start_times(circuit, target, method):
        if operation.name == "rz":
            frames[qubits[0]] += float(operation.params[0])
        elif operation.name in ("x", "sx"):
            angle = math.pi if operation.name == "x" else math.pi / 2
            pulses[qubits[0]].append(Played(start, length, angle, -frames[qubits[0]] % math.tau))
    return pulses


def same_phase(first, second):
    return abs(math.remainder(first - second, math.tau)) < 1e-9


def paper_intervals(orders):
    """(start, end, layers that U_c holds) of each free interval of [0, 1], from the definition."""
    for outer_first in product(*(range(order + 1) for order in reversed(orders))):
        start, width = 0.0, 1.0
        for j, order in zip(outer_first, reversed(orders), strict=True):
            low, high = (math.sin(k * math.pi / (2 * order + 2)) ** 2 for k in (j, j + 1))
            start, width = start + low * width, (high - low) * width
        yield start, start + width, [layer for layer, j in enumerate(reversed(outer_first)) if j % 2]


def assert_in_paper_frame(pulses, letters, orders, window):
    """In the middle of each free interval, the pulses so far multiply to the paper's U_c, and in the end to 1."""
    opens, closes = window
    checks = [(opens + (low + high) / 2 * (closes - opens), held) for low, high, held in paper_intervals(orders)]
    for time, held in [*checks, (math.inf, [])]:
        frame = PAULI["I"]
        for pulse in pulses:
            frame = pulse.matrix() @ frame if pulse.centre < time else frame
        for layer in held:
            frame = PAULI[letters[layer]] @ frame
        assert abs(abs(np.trace(frame)) - 2) < 1e-9, (time, held)


def ramsey(ticks, qubits=1):
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(qubits)
    circuit.sx(range(qubits))
    circuit.delay(ticks)
    circuit.sx(range(qubits))
    return circuit


@st.composite
def random_circuits(draw, unitary=True):
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(3, 0 if unitary else 2, global_phase=0.3)
    kinds = ["x", "sx", "sx", "rz", "cz", "delay", "delay", "barrier"] + ([] if unitary else ["measure", "reset"])
    for kind, qubit, size in draw(
        st.lists(st.tuples(st.sampled_from(kinds), st.integers(0, 2), st.integers(0, 400)), min_size=3, max_size=16)
    ):
        arguments = {
            "rz": (size / 50, qubit),
            "cz": (1, 2 * (qubit % 2)),
            "delay": (size * size // 50, qubit),
            "barrier": (range(qubit + 1),),
            "measure": (qubit, size % 2),
        }
        getattr(circuit, kind)(*arguments.get(kind, (qubit,)))
    return circuit
