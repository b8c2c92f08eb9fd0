"""Circuits on which decoupling passes are scored, and Qiskit's own passes to score against."""

import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.circuit.random import random_circuit, random_clifford_circuit
from qiskit.synthesis import adder_ripple_c04, synth_qft_full
from qiskit.transpiler import InstructionDurations, PassManager, passes


def _turned(qubits, random):
    circuit = QuantumCircuit(qubits)
    for qubit in range(qubits):
        circuit.u(*random.uniform(0, math.pi, 3), qubit)
    return circuit


def familiar_circuits(seed):
    """Ten kinds of circuit on 6 to 10 qubits, by name. The pass was developed on these, with other seeds."""
    random = np.random.default_rng(seed)

    ghz = QuantumCircuit(10)
    ghz.h(0)
    ghz.cx(range(9), range(1, 10))

    secret = QuantumCircuit(8)
    secret.x(7)
    secret.h(range(8))
    secret.cx(sorted(random.choice(7, 5, replace=False).tolist()), 7)
    secret.h(range(7))

    qaoa, ising = QuantumCircuit(8), _turned(10, random)
    qaoa.h(range(8))
    for first, second in [*((k, (k + 1) % 8) for k in range(8)), (0, 4), (2, 6)]:
        qaoa.rzz(random.uniform(0.3, 1.2), first, second)
    qaoa.rx(random.uniform(0.3, 1.2), range(8))
    for _ in range(3):
        for first in (*range(0, 9, 2), *range(1, 9, 2)):
            ising.rzz(0.4, first, first + 1)
        ising.rx(0.6, range(10))

    w_state = QuantumCircuit(7)
    w_state.x(0)
    for qubit in range(6):
        w_state.cry(2 * math.acos(math.sqrt(1 / (7 - qubit))), qubit, qubit + 1)
        w_state.cx(qubit + 1, qubit)

    ansatz = library.efficient_su2(8, reps=2, entanglement="linear")
    return {
        "GHZ": ghz,
        "Bernstein-Vazirani": secret,
        "QFT": _turned(6, random).compose(synth_qft_full(6)),
        "QAOA": qaoa,
        "adder": _turned(6, random).compose(adder_ripple_c04(2, kind="half")),
        "quantum volume": library.quantum_volume(6, 4, seed=seed),
        "Ising steps": ising,
        "W state": w_state,
        "variational ansatz": ansatz.assign_parameters(random.uniform(0, math.tau, ansatz.num_parameters)),
        "random Clifford": random_clifford_circuit(7, 30, gates=["h", "s", "cx", "cz"], seed=seed),
    }


def unseen_circuits(seed):
    """Five more kinds, on which nothing was tuned."""
    random = np.random.default_rng(seed)

    estimation, angle = QuantumCircuit(6), random.uniform(0, math.tau)
    estimation.x(5)
    estimation.h(range(5))
    for qubit in range(5):
        estimation.cp(angle * 2**qubit, qubit, 5)
    estimation.compose(synth_qft_full(5, inverse=True), range(5), inplace=True)

    graph = QuantumCircuit(9)
    graph.h(range(9))
    for _ in range(11):
        graph.cz(*random.choice(9, 2, replace=False).tolist())

    swap_test = _turned(7, random)
    for qubit in (1, 2, 3):
        swap_test.cswap(0, qubit, qubit + 3)
    swap_test.h(0)

    there_and_back = QuantumCircuit(8)
    there_and_back.h(0)
    there_and_back.cx(range(7), range(1, 8))
    there_and_back.barrier()
    there_and_back.delay(3200)
    there_and_back.barrier()
    there_and_back.cx(range(6, -1, -1), range(7, 0, -1))
    return {
        "phase estimation": estimation,
        "graph state": graph,
        "swap test": swap_test,
        "stored GHZ": there_and_back,
        "random gates": random_circuit(7, 5, max_operands=2, seed=seed),
    }


def idle_neighbours(qubits, ticks, width):
    """`qubits` of a chip of `width` qubits, each in a superposition for `ticks`."""
    circuit = QuantumCircuit(width)
    circuit.sx(qubits)
    circuit.delay(ticks, qubits)
    circuit.sx(qubits)
    return circuit


def with_even_sequence(circuit, target, gates):
    """Padded by PadDynamicalDecoupling. The machines have no y, so each becomes rz x rz afterwards."""
    known = [(name, list(qubits), target[name][qubits].duration, "s") for name, qubits in _timed_gates(circuit)]
    for qubit in range(target.num_qubits):
        known += [(name, [qubit], target["x"][qubit,].duration, "s") for name in "xy"]
    durations = InstructionDurations(known, dt=target.dt)
    padding = passes.PadDynamicalDecoupling(durations, gates, pulse_alignment=target.pulse_alignment)
    padded = PassManager([passes.ALAPScheduleAnalysis(durations), padding]).run(circuit)
    native = padded.copy_empty_like()
    for entry in padded.data:
        if entry.name == "y":
            native.rz(-math.pi / 2, entry.qubits)
            native.x(entry.qubits)
            native.rz(math.pi / 2, entry.qubits)
        else:
            native.append(entry)
    return native


def _timed_gates(circuit):
    gates = (entry for entry in circuit.data if entry.name not in ("delay", "barrier"))
    return {(entry.name, tuple(circuit.find_bit(qubit).index for qubit in entry.qubits)) for entry in gates}


def with_context_aware(circuit, target, **options):
    padding = passes.ContextAwareDynamicalDecoupling(target, **options)
    return PassManager([passes.ALAPScheduleAnalysis(target=target), padding]).run(circuit)
