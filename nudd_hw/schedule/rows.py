"""The rows of a schedule's table: one for each pulse."""

import math

import numpy as np

from nudd_hw.arrays import Array

ROLES = ("prepare", "decouple", "measure")
PREPARE, DECOUPLE, MEASURE = range(3)

PULSE_ROW = np.dtype(
    [
        ("qubit", np.int32),  # index into Schedule.qubits
        ("start", np.int64),
        ("length", np.int64),
        ("angle", np.float64),  # positive: a negative turn has pi added to its phase
        ("phase", np.float64),  # as played, in [0, 2 pi)
        ("role", np.int8),  # index into ROLES
        ("waveform", np.int32),  # index into Schedule.waveforms
        ("slot", np.int32),  # shared by one qubit's pulses at one pulse time, which move together
        ("rotation", np.int32),  # shared by the parts of one composite rotation, which change sign together
        ("target", np.float64),  # the slot's ideal centre in ticks; NaN outside the window
    ]
)


def wrap_phase(phase: Array) -> Array:
    """Into [0, 2 pi), and exactly on a quarter turn if close to one, so that equal pulses compare equal."""
    quarters = np.round(phase / (math.pi / 2))
    exact = np.abs(phase - quarters * (math.pi / 2)) < 1e-12
    return np.where(exact, quarters % 4 * (math.pi / 2), phase % math.tau)


def slot_spans(rows: Array) -> tuple[Array, Array, Array]:
    """For one qubit's rows in playing order: each slot's first row, start tick and end tick."""
    first = np.flatnonzero(np.diff(rows["slot"], prepend=-1))
    last = np.append(first[1:], len(rows))[: len(first)] - 1
    return first, rows["start"][first], rows["start"][last] + rows["length"][last]
