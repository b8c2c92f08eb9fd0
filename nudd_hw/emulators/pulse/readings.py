"""What is read at the end of a schedule: which sets of qubits, and the chance that one of a set is not read as 0."""

from collections.abc import Sequence
from functools import reduce
from typing import Literal

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.system import is_chip, level_counts, zz_by_edge
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise

# The rows that a schedule gets: that of its state; that, and one for each qubit and each edge; or the one by which
# sequences are judged, which on a chip is the mean over the qubits, since hardly any shot keeps them all.
Reading = Literal["state", "local", "score"]


def is_mean_of_qubits(schedule: Schedule, reading: Reading) -> bool:
    return reading == "score" and is_chip(schedule) and not schedule.entangled


def qubit_sets(schedule: Schedule, noise: Noise, reading: Reading) -> list[tuple[int, ...]]:
    """The state comes first. One qubit of an entangled state is fully mixed from the start, so it has no series."""
    everyone = tuple(range(len(schedule.qubits)))
    singles = [(qubit,) for qubit in everyone]
    if is_mean_of_qubits(schedule, reading):
        return [*singles]
    if reading != "local" or schedule.entangled:
        return [everyone]
    return list(dict.fromkeys([everyone, *singles, *zz_by_edge(schedule, noise)]))


def readout_errors(schedule: Schedule, noise: Noise) -> list[tuple[float, float]]:
    """For each qubit, the chance of reading 0 as 1, and that of reading 1 as 0. An entangled state is read ideally."""
    if schedule.entangled:
        return [(0.0, 0.0)] * len(schedule.qubits)
    if noise.readout_error is not None or not noise.from_calibration:
        return [(noise.readout_error or 0.0,) * 2] * len(schedule.qubits)
    readouts = [schedule.calibration.qubits[name].readout for name in schedule.qubits]
    return [(readout.error_0, readout.error_1) for readout in readouts]


def loss_weights(errors: Sequence[tuple[float, float] | None], levels: Sequence[int]) -> Array:
    """For each outcome, the chance that some qubit is not read as 0. One with no readout `errors` is not read."""
    read_zero = [
        np.array([1 - error[0]] + [error[1]] * (count - 1)) if error else np.ones(count)
        for error, count in zip(errors, levels, strict=True)
    ]
    return np.asarray(1 - reduce(np.kron, read_zero))


def ghz_phase(schedule: Schedule) -> float:
    """That of |1..1> in an unharmed bell or ghz state. Virtual Z pulses have turned the frames and not the qubits."""
    return -sum(schedule.frames)


def ghz_state(levels: Sequence[int], phase: float = 0.0) -> Array:
    state = np.zeros(levels, dtype=complex)
    state[(0,) * len(levels)], state[(1,) * len(levels)] = 1, np.exp(1j * phase)
    return np.asarray(state.ravel() / np.sqrt(2))


def losses(schedule: Schedule, noise: Noise, states: Array, sets: Sequence[tuple[int, ...]]) -> Array:
    """By set and draw, from density matrices of all qubits. A loss is summed, not taken from 1."""
    levels = level_counts(schedule)
    if schedule.entangled:
        target = ghz_state(levels, ghz_phase(schedule))
        elsewhere = np.eye(len(target)) - np.outer(target, target.conj())
        return np.asarray(np.clip(np.einsum("ij,rji->r", elsewhere, states).real, 0, 1)[None])
    chances, errors = np.einsum("rii->ri", states).real, readout_errors(schedule, noise)
    read = [[error if qubit in qubits else None for qubit, error in enumerate(errors)] for qubits in sets]
    return np.asarray(np.clip([chances @ loss_weights(each, levels) for each in read], 0, 1))
