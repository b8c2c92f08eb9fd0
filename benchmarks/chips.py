"""The emulator on chips: against a plain state vector, its neighbourhoods against its exact results, and its speed."""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import nudd_hw
from benchmarks.budget import chip_spec
from benchmarks.harness import Figure, command_seconds, on_all_cores
from benchmarks.oracles import plain_chip

SEED = 15
GAUSSIAN = {"shape": "gaussian", "duration": 32e-9, "sigma": 8e-9, "amplitude": 0.4}
STAGGERED = {"moos": ["XI", "IX"], "orders": [2, 2], "stagger": True}
SLOW_NOISE = [{"cutoff": 2e3, "rms": 20e3}]


def chain(count: int) -> list[tuple[int, int]]:
    return [(k, k + 1) for k in range(count - 1)]


def ring(count: int) -> list[tuple[int, int]]:
    return [*chain(count), (0, count - 1)]


GRAPHS_OF_TEN = {
    "chain": chain(10),
    "ring": ring(10),
    "heavy-hex piece": [*chain(7), (1, 7), (3, 8), (5, 9)],
    "ladder": [*chain(5), *((k + 5, k + 6) for k in range(4)), *((k, k + 5) for k in range(5))],
    "triangles": [*chain(10), (0, 2), (3, 5), (6, 8)],
}


def spec_on(edges, sequence=STAGGERED, states=("+x",), *, pi=GAUSSIAN, seed=SEED, emulate=None, **noise):
    """With ZZ of 30 to 100 kHz, detunings of 10 to 50 kHz and angles that are 1% off, unless `noise` says otherwise."""
    random, names = np.random.default_rng(seed), [f"q{k}" for k in range(np.max(edges) + 1)]
    couplings = [{"qubits": [names[a], names[b]], "zz": random.uniform(30e3, 100e3)} for a, b in edges]
    return nudd_hw.Spec(
        calibration={"qubits": {name: {"pi": pi} for name in names}, "couplings": couplings},
        sequence={"qubits": "all", "duration": 8e-6, **sequence},
        experiment={"states": states},
        emulate=emulate or {},
        noise={"detuning": {name: random.uniform(10e3, 50e3) for name in names}, "flip_error": 0.01, **noise},
    )


def plain_survivals(spec: nudd_hw.Spec) -> dict[str, float]:
    """For a spec of one duration."""
    found, noise = {}, spec.noise
    for schedule in nudd_hw.compile_spec(spec):
        zz = {tuple(map(schedule.qubits.index, each.qubits)): each.zz for each in schedule.calibration.couplings}
        model = schedule, zz, [noise.detuning[name] for name in schedule.qubits], noise.flip_error
        if noise.t1:
            rho = plain_chip.final_density_matrix(*model, noise.t1, noise.t2)
        else:
            vector = plain_chip.final_vector(*model)
            rho = np.outer(vector, vector.conj())
        found |= plain_chip.survivals(schedule, rho, zz)
    return found


def distance_from_plain(spec: nudd_hw.Spec) -> float:
    """The largest over the states, the qubits and the edges."""
    ours, plain = {row.series: row.value for row in nudd_hw.emulate(spec).rows}, plain_survivals(spec)
    assert ours.keys() == plain.keys()
    return max(abs(ours[series] - plain[series]) for series in plain)


def neighbourhood_error(spec: nudd_hw.Spec) -> float:
    """The largest share of a loss, over the states, the qubits and the edges."""
    exact, near = (
        1 - np.array([row.value for row in nudd_hw.emulate(spec.replace(emulate={"method": method})).rows])
        for method in ("exact", "neighbourhoods")
    )
    return float(np.max(np.abs(near / exact - 1)))


def pair_spec(moos: list[str], order: int, state: str) -> nudd_hw.Spec:
    """Slow noise and ZZ on two qubits, whose pulses are too short to hide the order."""
    pi = {"shape": "square", "duration": 1e-9, "amplitude": 1.0}
    sequence = {"moos": moos, "orders": [order] * len(moos), "duration": {"start": 1e-4, "stop": 1e-3, "points": 8}}
    return nudd_hw.Spec(
        calibration={"qubits": {"a": {"pi": pi}, "b": {"pi": pi}}, "couplings": [{"qubits": ["a", "b"], "zz": 50.0}]},
        sequence=sequence,
        experiment={"states": [state]},
        emulate={"engine": "numpy", "accuracy": 0.05},
        noise={"spectra": [{"cutoff": 200.0, "rms": 300.0}]},
    )


def figures() -> Iterator[Figure]:
    sequences = (STAGGERED, {"family": "xy4", "stagger": True}, {"family": "cpmg", "order": 4})
    for name, edges in (("A chain of 8", chain(8)), ("A ring of 5", ring(5))):
        specs = [spec_on(edges, sequence, ("+x", "ghz")) for sequence in sequences]
        distance = max(on_all_cores(distance_from_plain, specs))
        case = f"{name} against a plain state vector: 3 sequences; +x, its qubits and edges, and ghz"
        yield Figure(case, f"{distance:.1e} at most", "1e-6", distance < 1e-6)

    specs = [
        spec_on(edges, sequence, ("+x", "+y", "+z"), seed=SEED + 1)
        for edges in GRAPHS_OF_TEN.values()
        for sequence in sequences[:2]
    ]
    error = max(on_all_cores(neighbourhood_error, specs))
    case = f"Neighbourhoods against exact losses on 10 qubits: {len(GRAPHS_OF_TEN)} graphs, 2 sequences, 3 states"
    yield Figure(case, f"off by {error:.1%} at most", "within 10%", error < 0.1)

    start = time.process_time()
    nudd_hw.emulate(spec_on(chain(10)))
    seconds = time.process_time() - start
    yield Figure("One point on 10 qubits with static noise", f"{seconds:.2f} s of CPU", "under 10 s", seconds < 10)

    with tempfile.TemporaryDirectory() as folder:
        chip_spec().save(path := Path(folder) / "chip.toml")
        seconds = command_seconds(sys.executable, "-m", "nudd_hw", "run", path, "--workers", 2, "--out", folder)
    case = "`nudd run` on 2 cores: 10 durations on a heavy-hex chip of 156 transmons, with T1, T2, ZZ and random noise"
    yield Figure(case, f"{seconds:.0f} s", "under 300 s", seconds < 300)

    for order in (1, 2):
        fit = nudd_hw.run(pair_spec(["XI", "IX"], order, "bell")).fits["bell"]
        result = f"{fit.order.text()}: {fit.verdict}"
        case = f"The order of a Bell pair under slow noise and ZZ, with XI in IX of order {order}"
        yield Figure(case, result, str(order), fit.predicted == order and fit.verdict == "consistent")
    fit = nudd_hw.run(pair_spec(["XX"], 2, "+x")).fits["+x"]
    case = "The order of +x on that pair, with the MOOS XX, which leaves ZZ"
    yield Figure(case, fit.order.text(), "0", fit.predicted == 0 and abs(fit.order.value) < 0.3)
