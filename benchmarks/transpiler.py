"""The transpiler pass beside Qiskit's PadDynamicalDecoupling, on the installed Qiskit.

The circuit has 100 qubits, each with 20 idle windows of 5 to 15 us, no two of one length. The target has the clock
of an Eagle machine: 2/9 ns, a grid of 16 dt, and x in 256 dt. Both passes insert UDD-8 as plain x gates after the same
scheduling pass, which is not timed. One full garbage collection by Python can fall inside a pass or just after it, and
is a large share of these times. A centre's error is its distance from the Uhrig time.
"""

import gc
import time
import warnings

import numpy as np

from benchmarks.harness import Figure, peak_bytes
from nudd_hw.extras import installed_version

QUBITS, WINDOWS, ORDER = 100, 20, 8
DT, GRID, GATE = 2e-9 / 9, 16, 256
UHRIG = np.sin(np.arange(ORDER + 2) * np.pi / (2 * ORDER + 2)) ** 2


def eagle_target():
    from qiskit.circuit import Delay, Parameter
    from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
    from qiskit.transpiler import InstructionProperties, Target

    target = Target(num_qubits=QUBITS, dt=DT, pulse_alignment=GRID, acquire_alignment=GRID)
    for gate, ticks in ((XGate(), GATE), (SXGate(), GATE), (RZGate(Parameter("a")), 0)):
        target.add_instruction(gate, {(k,): InstructionProperties(ticks * DT) for k in range(QUBITS)})
    target.add_instruction(CZGate(), {(k, k + 1): InstructionProperties(2400 * DT) for k in range(QUBITS - 1)})
    target.add_instruction(Delay(Parameter("t")), {(k,): None for k in range(QUBITS)})
    return target


def idle_circuit():
    from qiskit import QuantumCircuit

    steps = np.random.default_rng(1).permutation(np.arange(22_500 // GRID, 67_500 // GRID))
    circuit = QuantumCircuit(QUBITS)
    for qubit, windows in enumerate(steps[: QUBITS * WINDOWS].reshape(QUBITS, WINDOWS)):
        circuit.sx(qubit)
        for window in windows:
            circuit.delay(int(window) * GRID, qubit)
            circuit.sx(qubit)
    return circuit


def padded(circuit, target, make_pass):
    """The output, and the CPU seconds of the padding pass alone."""
    from qiskit.transpiler import PassManager
    from qiskit.transpiler.passes import ALAPScheduleAnalysis

    marks = []
    passes = PassManager([ALAPScheduleAnalysis(target=target), make_pass()])
    gc.collect()
    output = passes.run(circuit, callback=lambda **_: marks.append(time.process_time()))
    return output, marks[-1] - marks[-2]


def centre_error(circuit):
    """The largest, in dt, over all windows. Each lies between two sx gates."""
    now, opened, centres, errors = {}, {}, {}, []
    for entry in circuit.data:
        qubit, name = entry.qubits[0], entry.operation.name
        start = now.get(qubit, 0)
        now[qubit] = start + (entry.operation.duration if name == "delay" else GATE)
        if name == "x":
            centres[qubit].append(start + GATE / 2)
        elif name == "sx":
            if qubit in opened:
                errors.append(np.abs(centres[qubit] - (opened[qubit] + UHRIG[1:-1] * (start - opened[qubit]))).max())
            opened[qubit], centres[qubit] = now[qubit], []
    assert len(errors) == QUBITS * WINDOWS
    return max(errors)


def figures():
    if not (version := installed_version("qiskit")):
        yield Figure("Transpiler pass", "not run: it needs Qiskit")
        return
    from qiskit.circuit.library import XGate
    from qiskit.transpiler.passes import PadDynamicalDecoupling

    from nudd_hw import PadNudd

    target, circuit = eagle_target(), idle_circuit()
    spacing = np.diff(UHRIG).tolist()
    spacing[-1] = 1 - sum(spacing[:-1])
    makers = {
        "peer": lambda: PadDynamicalDecoupling(target=target, dd_sequence=[XGate()] * ORDER, spacing=spacing),
        "plus": lambda: PadNudd(target, ["X"], [ORDER], signs="plus"),
        "nested": lambda: PadNudd(target, ["X", "Y"]),
        "neighbours": lambda: PadNudd(target, ["XI", "IX", "YY"]),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        runs = [{name: padded(circuit, target, make) for name, make in makers.items()} for _ in range(5)]
        memory = peak_bytes(lambda: padded(circuit, target, makers["plus"]))
        errors = {name: centre_error(runs[0][name][0]) for name in ("plus", "peer")}
    best = {name: min(run[name][1] for run in runs) for name in makers}
    ratio = best["peer"] / best["plus"]
    yield Figure(
        f"UDD-8 in {QUBITS * WINDOWS:,} windows, Qiskit {'.'.join(map(str, version))}",
        f"{ratio:.1f} times as fast: {best['plus']:.2f} s against {best['peer']:.2f} s",
        "at least as fast, aiming for twice",
        ratio >= 1,
        memory,
    )
    yield Figure(
        "Largest error of a pulse's centre",
        f"{errors['plus']:.1f} dt against {errors['peer']:.1f} dt",
        f"at most {GRID} dt",
        bool(errors["plus"] <= GRID),
    )
    for name, case in (("nested", "X in Y, orders (2,2)"), ("neighbours", "XI in IX in YY on neighbours")):
        pulses = runs[0][name][0].metadata["nudd"]["pulses"]
        result = (
            f"{best[name]:.2f} s for {pulses:,} pulses, {best[name] / best['peer']:.2f} of the peer's time for UDD-8"
        )
        yield Figure(f"{case}, alternating signs", result)
