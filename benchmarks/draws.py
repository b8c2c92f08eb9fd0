"""The processor time that it takes to know each loss of a sweep to 1%: 8 durations, in +x, with pulses of 1 us.

Under z noise the sequence is UDD(4), and under noise on three axes QDD(2,2). Plain draws are those of our own full
model in batches, without the quick model. QuTiP runs `sesolve` on each pulse and delay, one draw at a time.
Both times are extrapolated: the measured time of a draw, times the draws that each point's measured variance needs.
"""

import math
import time
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

import nudd_hw
from benchmarks.dry_runs import pulses_of, square_pulses
from benchmarks.harness import Figure
from benchmarks.oracles.monte_carlo import sinusoids
from nudd_hw.emulators.pulse.states import final_states

ACCURACY, PLAIN_DRAWS, QUTIP_DRAWS = 0.01, 512, 3
JOBS = {"z": {"moos": ["X"], "orders": [4]}, "xyz": {"moos": ["X", "Y"], "orders": [2, 2]}}


def _timed(work: Callable[[], object]) -> tuple[float, object]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def qutip_loss(pulses: list[tuple], spectra: list[dict], random: np.random.Generator) -> float:
    import qutip

    paulis = {"x": qutip.sigmax(), "y": qutip.sigmay(), "z": qutip.sigmaz()}
    edges = sorted({0.0, *(edge for pulse in pulses for edge in pulse[1:3])})
    times, noise = np.linspace(0, edges[-1], 200), []
    for spectrum in spectra:
        omega, variances = sinusoids(spectrum, edges[-1])
        weights = np.sqrt(variances) * (random.standard_normal((len(omega), 2)) @ [1, 1j])
        noise.append([paulis[spectrum["axis"]] / 2, (np.exp(1j * np.outer(times, omega)) @ weights).real])
    idle, state = qutip.QobjEvo(noise, tlist=times), qutip.basis(2, 0)
    drives = {
        start: angle / (end - start) / 2 * (math.cos(phase) * paulis["x"] + math.sin(phase) * paulis["y"])
        for _, start, end, angle, phase in pulses
    }
    for start, end in pairwise(edges):
        hamiltonian = idle + drives[start] if start in drives else idle
        state = qutip.sesolve(hamiltonian, state, [start, end]).states[-1]
    return float(abs(state.full()[1, 0]) ** 2)


def _figures_of(axes: str) -> Iterator[Figure]:
    spectra = [{"axis": axis, "shape": "flat", "cutoff": 0.6, "rms": 0.5} for axis in axes]
    spec = nudd_hw.Spec(
        calibration=square_pulses(1e-6),
        sequence=JOBS[axes] | {"duration": np.geomspace(0.2, 1, 8)},
        experiment={"states": ["+x"]},
        emulate={"engine": "numpy", "accuracy": ACCURACY},
        noise={"spectra": spectra},
    )
    schedules, options = nudd_hw.compile_spec(spec), spec.emulate.replace(realizations=PLAIN_DRAWS)
    runs = [_timed(lambda: nudd_hw.emulate(schedules, noise_from=spec)) for _ in range(2)]
    ours, table = min(runs, key=lambda run: run[0])
    plain = peer = 0.0
    random = np.random.default_rng(1203)
    qutip_loss(pulses_of(schedules[0]), spectra, random)  # Its import is not counted.
    for schedule in schedules:
        seconds, states = _timed(lambda s=schedule: final_states(s, spec.noise, options=options))
        losses = states[:, 1, 1].real
        needed = losses.var(ddof=1) / (ACCURACY * losses.mean()) ** 2
        plain += needed * seconds / PLAIN_DRAWS
        pulses = pulses_of(schedule)
        seconds, _ = _timed(lambda p=pulses: [qutip_loss(p, spectra, random) for _ in range(QUTIP_DRAWS)])
        peer += needed * seconds / QUTIP_DRAWS
    reached = table.origin["accuracy"]
    result = f"{plain / ours:.0f} times faster: {ours:.2f} s to {reached:.2%}, against {plain:.0f} s"
    target = ("100 times", plain >= 100 * ours and reached <= ACCURACY) if axes == "z" else ()
    yield Figure(f"Noise along {', '.join(axes)}: against plain draws", result, *target)
    yield Figure("The same against QuTiP", f"{peer / ours:,.0f} times faster: against {peer:,.0f} s")


def figures() -> Iterator[Figure]:
    for axes in JOBS:
        yield from _figures_of(axes)
