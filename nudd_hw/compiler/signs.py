"""Pass: choose between +pi and -pi, which are the same MOOS operation."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.robust.sign_model import rotations_of, sign_model
from nudd_hw.compiler.robust.sign_search import ALTERNATE, PLUS, best_signs, walsh_signs
from nudd_hw.schedule.rows import DECOUPLE
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.sequence import Sequence

# With more different qubits than this, each gets a share of the effort.
_FULL_EFFORT_QUBITS = 8


def design_durations(sequence: Sequence) -> list[float]:
    """A sweep gets one choice of signs, made for these: signs that changed along it would put steps in its data."""
    durations = sequence.durations()
    shortest, longest = min(durations), max(durations)
    middle = [math.sqrt(shortest * longest)] if longest > 10 * shortest else []
    return sorted({shortest, *middle, longest})


def choose_flips(schedules: list[Schedule], options: CompileOptions) -> list[Array]:
    """For each qubit, which of its rows to negate: one choice for schedules that differ only in their duration."""
    method = options.signs_for(schedules[0].sequence.family)
    keys = [_signature(schedules[0], qubit) for qubit in range(len(schedules[0].qubits))]
    effort = min(_FULL_EFFORT_QUBITS / len(set(keys)), 1)
    flips: dict[object, Array] = {}
    for qubit, key in enumerate(keys):
        if key in flips:
            continue
        rotations = rotations_of(schedules[0], qubit)
        if method == "robust" and (rotations.axes >= 0).any():
            signs = best_signs(sign_model(schedules, qubit, rotations, options), effort)
        else:
            signs = walsh_signs(rotations.axes, [ALTERNATE if method == "alternate" else PLUS])[0]
        flips[key] = np.repeat(signs < 0, rotations.sizes)
    return [flips[key] for key in keys]


def _signature(schedule: Schedule, qubit: int) -> object:
    """Equal for qubits that get the same signs."""
    rows = schedule.rows_of(qubit)
    columns = tuple(rows[name].tobytes() for name in ("start", "phase", "waveform"))
    return columns, schedule.calibration.qubits[schedule.qubits[qubit]].anharmonicity


def with_flips(schedule: Schedule, flips: list[Array]) -> Schedule:
    """`flips` are for each qubit's decoupling pulses, as `choose_flips` gives them for a bare sequence."""
    if not any(flipped.any() for flipped in flips):
        return schedule
    table = schedule.table.copy()
    rows = np.flatnonzero(table["role"] == DECOUPLE)
    table["phase"][rows[np.argsort(table["qubit"][rows], kind="stable")]] += math.pi * np.concatenate(flips)
    return replace(schedule, table=table)
