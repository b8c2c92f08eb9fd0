"""UDD-24 in 100 us on a three-level transmon, with Gaussian pulses of 160 samples at 4.5 GS/s and 20 kHz of detuning.

Ours is the whole way from the compiled schedule through its Qiskit block to the final state, with no cache kept
between runs. The peer is one `Solver.solve` of the same block in qiskit-dynamics, in the rotating-wave approximation,
with `jax_expm` at one step a sample, best of two. Its adaptive solvers are faster, but step over the pulses.
"""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Figure, best_seconds, peak_bytes
from nudd_hw import Schedule, Spec, compile_spec, to_qiskit_pulse
from nudd_hw.backends.qiskit.pulse import without_deprecations
from nudd_hw.emulators.pulse.states import final_states

RATE, QUBIT, ANHARMONICITY, DETUNING = 4.5, 5.1, -0.31, 2e-5  # GHz
SPEC = Spec(
    calibration={
        "qubits": {
            "q0": {
                "anharmonicity": ANHARMONICITY * 1e9,
                "pi": {"shape": "gaussian", "duration": 160e-9 / RATE, "amplitude": 0.4},
            }
        }
    },
    backend="qiskit-pulse",
    sequence={"moos": ["X"], "orders": [24], "duration": "100 us"},
    compile={"signs": "plus"},
    emulate={"engine": "qiskit-dynamics"},
    noise={"detuning": DETUNING * 1e9},
)


def whole_schedule(schedule: Schedule) -> np.ndarray:
    from qiskit.pulse.transforms import block_to_schedule
    from qiskit_dynamics import Solver

    number, lowering = np.diag([0.0, 1, 2]), np.diag([1, math.sqrt(2)], 1)
    frame = math.tau * QUBIT * number
    solver = Solver(
        static_hamiltonian=frame
        + math.pi * ANHARMONICITY * number @ (number - np.eye(3))
        - math.tau * DETUNING * number,
        hamiltonian_operators=[math.pi * RATE / schedule.waveforms[0].area * (lowering + lowering.T)],
        hamiltonian_channels=["d0"],
        channel_carrier_freqs={"d0": QUBIT},
        dt=1 / RATE,
        rotating_frame=frame,
        rwa_cutoff_freq=1.5 * QUBIT,
        rwa_carrier_freqs=[QUBIT],
        array_library="jax",
    )
    with without_deprecations():
        signals = block_to_schedule(to_qiskit_pulse(schedule))
        span, ground = [0, schedule.length / RATE], np.array([1, 0, 0j])
        state = np.asarray(solver.solve(span, ground, signals, method="jax_expm", max_dt=(1 + 1e-9) / RATE).y[-1])
    return np.outer(state, state.conj())


def figures() -> Iterator[Figure]:
    import jax

    jax.config.update("jax_enable_x64", True)
    (schedule,) = compile_spec(SPEC)
    theirs = []

    def ours() -> np.ndarray:
        return final_states(schedule, SPEC.noise, options=SPEC.emulate)[0]

    peer = best_seconds(lambda: theirs.append(whole_schedule(schedule)), 2)
    own = best_seconds(ours, 7)
    result = f"{peer / own:.0f} times faster: {own * 1e3:.1f} ms against {peer:.1f} s"
    yield Figure("24 pulses in 100 us", result, "100 times", peer / own >= 100, peak_bytes(ours))
    difference = float(np.abs(ours() - theirs[0]).max())
    yield Figure("Largest difference of the final states", f"{difference:.1e}", "1e-8", difference < 1e-8)
