"""A plain integration of a schedule, tick by tick. It shares no code with the emulator."""

from functools import reduce

import numpy as np
from scipy.linalg import expm

I2, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
PAULI = {"I": I2, "X": X, "Y": Y, "Z": Z}


def same_up_to_phase(first, second, tolerance=1e-9):
    return abs(abs(np.trace(first.conj().T @ second)) / len(first) - 1) < tolerance


def rotation(pulse):
    axis = Z if pulse.axis == "z" else np.cos(pulse.phase) * X + np.sin(pulse.phase) * Y
    return np.cos(pulse.angle / 2) * I2 - 1j * np.sin(pulse.angle / 2) * axis


def integrate(schedule, *, detuning=None, flip=0.0, zz=None, extra=None, bath=1, substeps=1):
    """The final density matrix. `extra(t, on)` adds to H; `zz` maps index pairs to Hz."""
    qubits = [schedule.calibration.qubits[name] for name in schedule.qubits]
    levels = [3 if qubit.anharmonicity else 2 for qubit in qubits]

    def on(k, operator):
        return reduce(np.kron, [operator if j == k else np.eye(n) for j, n in enumerate([*levels, bath])])

    lower = [on(k, np.diag(np.sqrt(np.arange(1, n)), 1)) for k, n in enumerate(levels)]
    number = [a.T @ a for a in lower]
    one = np.eye(len(lower[0]))
    static, jumps = 0j * one, []
    for k, qubit in enumerate(qubits):
        static += np.pi * (qubit.anharmonicity or 0) * number[k] @ (number[k] - one)
        static += np.pi * (detuning[k] if detuning else 0) * (one - 2 * number[k])
        if qubit.t1:
            jumps += [lower[k] / np.sqrt(qubit.t1), number[k] * np.sqrt(2 / qubit.t2 - 1 / qubit.t1)]
    for (j, k), strength in (zz or {}).items():
        static += np.pi * strength / 2 * (one - 2 * number[j]) @ (one - 2 * number[k])

    hamiltonians = np.array([static] * schedule.length)
    for pulse, row in zip(schedule.pulses, schedule.table, strict=True):
        k, samples = schedule.qubits.index(pulse.qubit), schedule.waveforms[row["waveform"]].envelope()
        rates = samples * np.exp(1j * pulse.phase) * pulse.angle * (1 + flip) / samples.real.sum() / schedule.dt
        for tick, rate in enumerate(rates, pulse.start):
            about_z = rate.real * (one - 2 * number[k])
            hamiltonians[tick] += (about_z if pulse.axis == "z" else rate * lower[k].T + rate.conj() * lower[k]) / 2

    rho = np.diag(np.arange(len(one)) < bath) / bath + 0j
    step = schedule.dt / substeps
    for n in range(schedule.length * substeps):
        h = hamiltonians[n // substeps] + (extra((n + 0.5) * step, on) if extra else 0)
        if not jumps:
            u = expm(-1j * h * step)
            rho = u @ rho @ u.conj().T
            continue
        term = rho
        for order in range(1, 60):  # Taylor's series of the master equation
            change = -1j * (h @ term - term @ h)
            for jump in jumps:
                change += jump @ term @ jump.T - (jump.T @ jump @ term + term @ jump.T @ jump) / 2
            term = change * step / order
            rho = rho + term
            if np.abs(term).max() < 1e-14:
                break
    size = len(one) // bath
    return np.einsum("aibi->ab", rho.reshape(size, bath, size, bath))
