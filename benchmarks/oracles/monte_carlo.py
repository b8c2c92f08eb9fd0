"""Plain draws of state vectors through square pulses, in short steps of constant field.

It takes a list of pulses (qubit, start, end, angle, phase), with times in seconds, and a spec's [noise] table in Hz.
"""

from itertools import pairwise

import numpy as np

_STEPS_A_PULSE, _STEPS_A_DELAY = 6, 12


def sinusoids(spectrum: dict, duration: float) -> tuple[np.ndarray, np.ndarray]:
    """Angular frequencies at the middle of narrow bins, and the variance in each bin."""
    if spectrum["shape"] == "flat":
        edges = np.linspace(0, spectrum["cutoff"], 40 + int(8 * spectrum["cutoff"] * duration))
        shares = np.diff(edges) / spectrum["cutoff"]
    else:
        edges = np.union1d(np.linspace(0, 60, 300), np.geomspace(1e-4, 400, 100)) / duration
        shares = np.diff(np.arctan(edges / spectrum["width"])) * 2 / np.pi
    return np.pi * (edges[1:] + edges[:-1]), (2 * np.pi * spectrum["rms"]) ** 2 * shares


def draws_of_loss(
    pulses: list[tuple], noise: dict, draws: int, seed: list[int], span: float | None = None
) -> np.ndarray:
    """The loss of each draw, from the ground state. Equal `seed` and `span` give equal noise."""
    qubits, end = 1 + max(pulse[0] for pulse in pulses), max(pulse[2] for pulse in pulses)
    spectra = noise.get("spectra", [])
    commuting = all(spectrum["axis"] == "z" for spectrum in spectra)
    edges, drive = _steps(pulses, qubits, 1 if commuting else _STEPS_A_DELAY)
    widths, centres = np.diff(edges), (edges[1:] + edges[:-1]) / 2 - end / 2
    draws = draws if spectra else 1
    fields = np.zeros((qubits, 3, len(widths), draws))
    fields += (drive * (1 + noise.get("flip_error", 0)))[..., None]
    fields[:, 2] += 2 * np.pi * noise.get("detuning", 0)
    random = np.random.default_rng(seed)
    for spectrum in spectra:
        omega, variances = sinusoids(spectrum, span or end)
        means = np.exp(1j * np.outer(centres, omega)) * np.sinc(np.outer(widths, omega) / 2 / np.pi) * variances**0.5
        for qubit in range(qubits):
            weights = random.standard_normal((2 * len(omega), draws))
            fields[qubit, "xyz".index(spectrum["axis"])] += np.hstack([means.real, means.imag]) @ weights
    state = np.zeros((2,) * qubits + (draws,), dtype=complex)
    state[(0,) * qubits] = 1
    zz = sum(coupling["zz"] for coupling in noise.get("couplings", []))
    for step, width in enumerate(widths):
        half_zz = np.exp(-0.25j * np.pi * zz * width * np.array([[1, -1], [-1, 1]]))[..., None] if zz else 1
        state = state * half_zz
        for qubit in range(qubits):
            state = np.moveaxis(_turned(np.moveaxis(state, qubit, 0), fields[qubit, :, step] * width), 0, qubit)
        state = state * half_zz
    return np.sum(np.abs(state.reshape(-1, draws)[1:]) ** 2, axis=0)


def _steps(pulses: list[tuple], qubits: int, steps_a_delay: int) -> tuple[np.ndarray, np.ndarray]:
    """The steps' edges, and the drive by qubit, axis and step."""
    edges, drives = [0.0], []
    for start, end in pairwise(sorted({0.0, *(time for pulse in pulses for time in pulse[1:3])})):
        drive = np.zeros((qubits, 3))
        for qubit, first, last, angle, phase in pulses:
            if first < (start + end) / 2 < last:
                drive[qubit, :2] += angle / (last - first) * np.array([np.cos(phase), np.sin(phase)])
        count = _STEPS_A_PULSE if drive.any() else steps_a_delay
        edges += list(np.linspace(start, end, count + 1)[1:])
        drives += [drive] * count
    return np.array(edges), np.moveaxis(drives, 0, -1)


def _turned(state: np.ndarray, turn: np.ndarray) -> np.ndarray:
    angle = np.sqrt(np.sum(turn**2, axis=0)) + 1e-300
    cos, (x, y, z) = np.cos(angle / 2), turn * np.sin(angle / 2) / angle
    up, down = state
    return np.array([(cos - 1j * z) * up - (y + 1j * x) * down, (y - 1j * x) * up + (cos + 1j * z) * down])
