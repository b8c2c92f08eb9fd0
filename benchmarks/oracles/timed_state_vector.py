"""A timed state vector for circuits on a device. It uses none of the package's code.

The noise is static: H = 2 pi (sum of detuning Z / 2 + sum of zz Z Z / 4), with detunings of 10 to 50 kHz of either
sign and ZZ of 30 to 100 kHz. ZZ acts while either qubit of its pair idles. `detuned` says when a detuning acts:
"always", while its qubit is "idle", or only in its "gates". The last has no ZZ: it is what no idle pulse is meant for.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

X = np.array([[0, 1], [1, 0]], dtype=complex)
# Where in its duration a gate acts. With "echo", an ECR gate is two halves of ZX with an X on the control between them.
GATE_MODELS = {"start": 0.0, "middle": 0.5, "echo": 0.5, "end": 1.0}


class Score(NamedTuple):
    """Mean fidelities with the ideal state: under Z and ZZ alone, with the added pulses' errors, and with T1 too."""

    coherent: float
    with_pulses: float
    with_t1: float
    pulses: int


def timed_gates(circuit, target):
    """(operation, qubits, start, end) in seconds. The circuit must be padded with delays. Measurements are left out."""
    free, gates = defaultdict(int), []
    for entry in circuit.data:
        qubits, name = tuple(circuit.find_bit(qubit).index for qubit in entry.qubits), entry.name
        start = max(free[qubit] for qubit in qubits)
        if name == "delay":
            ticks = entry.operation.duration
        else:
            ticks = 0 if name == "barrier" else round(target[name][qubits].duration / target.dt)
        free.update(dict.fromkeys(qubits, start + ticks))
        if name not in ("delay", "barrier", "measure"):
            gates.append((entry.operation, qubits, start * target.dt, (start + ticks) * target.dt))
    return gates, max(free.values()) * target.dt


def _kicks(gates, model):
    """(time, matrix, qubits) in order of time. A matrix has its first qubit as the low bit, as in Qiskit."""
    kicks = []
    for operation, qubits, start, end in gates:
        if operation.name == "ecr" and model == "echo":
            zx = np.kron(X, np.diag([1, -1]))
            half = math.cos(math.pi / 8) * np.eye(4) - 1j * math.sin(math.pi / 8) * zx
            echo = np.kron(np.eye(2), X)
            assert np.allclose(half.conj() @ echo @ half, operation.to_matrix())
            for share, matrix in ((0.25, half), (0.5, echo), (0.75, half.conj())):
                kicks.append((start + share * (end - start), matrix, qubits))
        else:
            share = GATE_MODELS[model]
            kicks.append(((1 - share) * start + share * end, operation.to_matrix(), qubits))
    return sorted(kicks, key=lambda kick: kick[0])


def _all_busy(gates, term):
    """The starts and ends of the times in which none of the term's one or two qubits idles."""
    first, second = (np.array([gate[2:] for gate in gates if qubit in gate[1]]) for qubit in (term[0], term[-1]))
    starts, ends = np.maximum.outer(first[:, 0], second[:, 0]), np.minimum.outer(first[:, 1], second[:, 1])
    return starts[starts < ends], ends[starts < ends]


class _Register:
    """One state for each draw of the noise. Draw 0 has none. A phase is applied when a gate needs it."""

    def __init__(self, gates, target, detuned, draws, seed):
        self.qubits = sorted({qubit for _, qubits, _, _ in gates for qubit in qubits})
        pairs = sorted({tuple(sorted(q)) for q in target.qargs if q and len(q) == 2 and set(q) <= set(self.qubits)})
        random, size = np.random.default_rng(seed), len(self.qubits)
        self.rates = {
            (q,): math.pi * random.uniform(10e3, 50e3, draws) * random.choice([-1, 1], draws) for q in self.qubits
        }
        self.rates |= {pair: math.pi / 2 * random.uniform(30e3, 100e3, draws) for pair in pairs}
        self.busy = {term: _all_busy(gates, term) for term in self.rates}
        self.detuned = detuned
        self.applied_until = dict.fromkeys(self.rates, 0.0)
        self.state = np.zeros((draws + 1, *[2] * size), dtype=complex)
        self.state[(slice(None), *[0] * size)] = 1
        self.t1 = {qubit: target.qubit_properties[qubit].t1 for qubit in self.qubits} if target.qubit_properties else {}
        self.relaxed = 0.0

    def _axis(self, qubit):
        return 1 + self.qubits.index(qubit)

    def _z(self, qubit):
        shape = [1] * self.state.ndim
        shape[self._axis(qubit)] = 2
        return np.array([1.0, -1.0]).reshape(shape)

    def wait(self, qubit, until):
        self._relax(qubit, until - self.applied_until[qubit,])
        angle = 0.0
        for term, rates in self.rates.items():
            if qubit in term and until > (since := self.applied_until[term]):
                time, self.applied_until[term] = self._acting(term, since, until), until
                by_draw = np.append(0.0, rates * time).reshape(-1, *[1] * len(self.qubits))
                angle = angle + by_draw * math.prod(self._z(member) for member in term)
        self.state = self.state * np.exp(-1j * angle)

    def _acting(self, term, since, until):
        starts, ends = self.busy[term]
        busy = (ends.clip(since, until) - starts.clip(since, until)).sum()
        if self.detuned == "gates":
            return busy if len(term) == 1 else 0.0
        return until - since - (0.0 if len(term) == 1 and self.detuned == "always" else busy)

    def _relax(self, qubit, time):
        """To first order, T1 takes fidelity from the ideal state at the rate (<n> - |<lowering>|^2) / T1."""
        if time > 0 and self.t1.get(qubit):
            zero, one = np.moveaxis(self.state[0], self._axis(qubit) - 1, 0)
            self.relaxed += (np.vdot(one, one).real - abs(np.vdot(zero, one)) ** 2) * time / self.t1[qubit]

    def apply(self, matrix, qubits):
        axes, front = [self._axis(qubit) for qubit in reversed(qubits)], range(len(qubits))
        moved = np.moveaxis(self.state, axes, front)
        self.state = np.moveaxis((matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape), front, axes)


def score(circuit, plain, target, model, detuned, draws=8, seed=0):
    """`plain` is the same circuit without decoupling. Each x gate beyond its own costs the target's error."""
    gates, length = timed_gates(circuit, target)
    register = _Register(gates, target, detuned, draws, seed)
    for time, matrix, qubits in _kicks(gates, model):
        is_frame_change = len(qubits) == 1 and not matrix[0, 1]  # It commutes with all the noise.
        if not is_frame_change:
            for qubit in qubits:
                register.wait(qubit, time)
        register.apply(matrix, qubits)
    for qubit in register.qubits:
        register.wait(qubit, length)
    ideal, *noisy = register.state.reshape(draws + 1, -1)
    coherent = float(np.mean(np.abs(np.array(noisy) @ ideal.conj()) ** 2))
    added = defaultdict(int)
    for sign, timed in ((1, gates), (-1, timed_gates(plain, target)[0])):
        for operation, qubits, _, _ in timed:
            added[qubits] += sign * (operation.name == "x")
    kept = math.prod((1 - (target["x"][qubits].error or 0)) ** count for qubits, count in added.items() if count)
    return Score(coherent, coherent * kept, coherent * kept * math.exp(-register.relaxed), sum(added.values()))
