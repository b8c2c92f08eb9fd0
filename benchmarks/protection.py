"""How much fidelity the default transpiler pass saves, beside Qiskit's passes, and how fast it is.

A timed state vector that shares no code with the pass scores 15 kinds of circuit of 6 to 10 qubits. The pass was
developed on ten of the kinds, with other seeds; the other five were first run here. Detunings are 10 to 50 kHz, ZZ is
30 to 100 kHz while either qubit of a pair idles, and each added pulse costs the target's error of `x`. A gate acts at
its middle, or as ECR's two halves and echo. The peers are XX, XY4, and the context-aware pass both with its defaults
and with `min_duration=0`. Figures are mean infidelities, with the mean count of added pulses in brackets.

Whether a detuning also acts during the qubit's own gates decides much, so both cases are given. The floor is the loss
from that part alone, which arises where no idle pulse can be played. T1 is taken to first order.
"""

import gc
import signal
import time
import warnings
from collections import defaultdict

import numpy as np

from benchmarks.harness import Figure, on_all_cores
from benchmarks.oracles.timed_state_vector import Score, score

EXTRA = "ibm"
SEED, DRAWS = 2027, 6
GATE_MODELS = {"fake_fez": ("middle",), "fake_sherbrooke": ("middle", "echo")}
OURS, FLOOR = "ours", "floor"
CHIP_WINDOWS = 2000
# On windows that overlap in part, the context-aware pass does not finish within minutes. It is stopped after this.
MOST_CPU_SECONDS = 10


def target_of(machine):
    from nudd_hw.backends.qiskit.providers import find_backend

    return find_backend(machine).target


def padded_by_each(plain, target):
    from qiskit.circuit.library import XGate, YGate

    from benchmarks.oracles.sample_circuits import with_context_aware, with_even_sequence
    from nudd_hw import PadNudd

    return {
        OURS: PadNudd(target)(plain),
        "XX": with_even_sequence(plain, target, [XGate()] * 2),
        "XY4": with_even_sequence(plain, target, [XGate(), YGate()] * 2),
        "context-aware": with_context_aware(plain, target),
        "context-aware from 0": with_context_aware(plain, target, min_duration=0),
    }


def comparison(case, scores, floor=None):
    """`scores` has a Score for each circuit, by the name of the pass."""
    means = {name: Score(*np.mean(own, axis=0)) for name, own in scores.items()}
    ours = means.pop(OURS)
    best, best_with_t1 = (max(getattr(mean, key) for mean in means.values()) for key in ("with_pulses", "with_t1"))
    ratio = (1 - ours.with_pulses) / (1 - best)
    peers = ", ".join(f"{name} {1 - mean.with_pulses:.4f} ({mean.pulses:.0f})" for name, mean in means.items())
    result = f"{ratio:.2f} of the best peer's: {1 - ours.with_pulses:.4f} ({ours.pulses:.0f}) against {peers}. "
    if floor is not None:
        result += f"The floor is {floor:.4f}. "
    result += f"With T1: {1 - ours.with_t1:.3f} against {1 - best_with_t1:.3f}"
    return Figure(case, result, "at most 0.5, aiming for 0.25", bool(ratio <= 0.5))


def fidelity_figures(machine):
    from qiskit import transpile

    from benchmarks.oracles.sample_circuits import familiar_circuits, idle_neighbours, unseen_circuits
    from nudd_hw import PadNudd

    warnings.simplefilter("ignore", DeprecationWarning)
    target, familiar = target_of(machine), familiar_circuits(SEED)
    scores, floors = defaultdict(lambda: defaultdict(list)), defaultdict(list)
    for number, circuit in enumerate((familiar | unseen_circuits(SEED)).values()):
        plain = transpile(circuit, target=target, scheduling_method="alap", seed_transpiler=SEED)
        padded = padded_by_each(plain, target)
        for model in GATE_MODELS[machine]:
            floors[model].append(1 - score(plain, plain, target, model, "gates", DRAWS, SEED + number).coherent)
            for detuned in ("idle", "always"):
                for name, output in padded.items():
                    found = score(output, plain, target, model, detuned, DRAWS, SEED + number)
                    scores[model, detuned][name].append(found)
    found = []
    for (model, detuned), by_pass in scores.items():
        case = f"{machine}{', ECR with its echo' if model == 'echo' else ''}, detuned"
        if detuned == "always":
            found.append(comparison(f"{case} in gates too", by_pass, np.mean(floors[model])))
        else:
            unseen = {name: own[len(familiar) :] for name, own in by_pass.items()}
            found += [comparison(f"{case} while idle", by_pass), comparison("The five new kinds alone", unseen)]
    ticks = round(4.8e-6 / target.dt / 16) * 16
    idle = idle_neighbours(range(6), ticks, target.num_qubits)
    kept = score(PadNudd(target)(idle), idle, target, "middle", "always", 4 * DRAWS, SEED)
    result = f"{kept.with_pulses:.4f} with {kept.pulses} pulses; {kept.with_t1:.3f} with T1"
    case = f"{machine}, fidelity of six neighbours that idle for 4.8 us"
    return [*found, Figure(case, result, "at least 0.98", kept.with_pulses >= 0.98)]


def idle_chip(target, together):
    """Idle windows of 1 to 10 us on all qubits. They start and end `together`, or each has a length of its own."""
    from qiskit import QuantumCircuit

    qubits, random = target.num_qubits, np.random.default_rng(SEED)
    circuit = QuantumCircuit(qubits)
    circuit.sx(range(qubits))
    for _ in range(-(-CHIP_WINDOWS // qubits)):
        lengths = random.uniform(1e-6, 10e-6, 1 if together else qubits)
        for qubit, length in enumerate(np.broadcast_to(lengths, qubits)):
            circuit.delay(round(length / target.dt), qubit)
        circuit.sx(range(qubits))
    return circuit


def busy_chip(target):
    """Gates on random couplings. About 7 in 10 make one of their qubits wait."""
    from qiskit import QuantumCircuit

    circuit, pairs = QuantumCircuit(target.num_qubits), sorted(target["cz"])
    for pair in np.random.default_rng(SEED).choice(pairs, CHIP_WINDOWS * 10 // 7).tolist():
        circuit.sx(pair)
        circuit.cz(*pair)
    return circuit


def cpu_seconds(circuit, target, make_pass):
    """With the scheduling before the pass. Infinite if it had to be stopped."""
    from qiskit.transpiler import PassManager, passes

    def stop(*_):
        raise TimeoutError

    gc.collect()
    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
    start = time.process_time()
    try:
        PassManager([passes.ALAPScheduleAnalysis(target=target), make_pass(target)]).run(circuit)
    except TimeoutError:
        return np.inf
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return time.process_time() - start


def speed_figures():
    from qiskit.transpiler.passes import ContextAwareDynamicalDecoupling

    from nudd_hw import PadNudd

    target = target_of("fake_fez")
    circuits = {
        "that coincide": idle_chip(target, together=True),
        "that overlap in part": idle_chip(target, together=False),
        "between random gates": busy_chip(target),
    }
    for kind, circuit in circuits.items():
        ours, peer = (cpu_seconds(circuit, target, make) for make in (PadNudd, ContextAwareDynamicalDecoupling))
        if np.isfinite(peer):
            result = f"{ours / peer:.2f} of the context-aware pass's CPU time: {ours:.2f} s against {peer:.2f} s"
        else:
            result = f"{ours:.2f} s of CPU; the context-aware pass had not finished after {MOST_CPU_SECONDS} s"
        case = f"{target.num_qubits} qubits, about {CHIP_WINDOWS:,} windows {kind}"
        yield Figure(case, result, "no slower", bool(ours <= min(peer, MOST_CPU_SECONDS)))


def figures():
    for found in on_all_cores(fidelity_figures, GATE_MODELS):
        yield from found
    yield from speed_figures()
