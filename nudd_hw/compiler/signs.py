"""Pass: choose between +pi and -pi, which are the same MOOS operation."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.robust.sign_model import Rotations, rotations_of, sign_model
from nudd_hw.compiler.robust.sign_search import ALTERNATE, PLUS, best_signs, static_errors, walsh_signs
from nudd_hw.schedule.rows import DECOUPLE
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.sequence import Sequence

# With more different qubits than this, each gets a share of the effort.
_FULL_EFFORT_QUBITS = 8
# A qubit takes the signs of another of its colour if they leave it at most this many times that one's error.
_NEARLY_AS_GOOD = 1.2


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
    search = _SignSearch(schedules, options, len(set(keys)))
    flips: dict[object, Array] = {}
    for qubit, key in enumerate(keys):
        if key in flips:
            continue
        rotations = rotations_of(schedules[0], qubit)
        if method == "robust" and (rotations.axes >= 0).any():
            signs = search.signs(qubit, rotations)
        else:
            signs = walsh_signs(rotations.axes, [ALTERNATE if method == "alternate" else PLUS])[0]
        flips[key] = np.repeat(signs < 0, rotations.sizes)
    return [flips[key] for key in keys]


class _SignSearch:
    """On a chip, the qubits of one colour play the same sequence with slightly different pulses, and share searches."""

    def __init__(self, schedules: list[Schedule], options: CompileOptions, different_qubits: int) -> None:
        self.schedules, self.options = schedules, options
        self.effort = min(_FULL_EFFORT_QUBITS / different_qubits, 1)
        self.colours = schedules[0].sequence.colours if different_qubits > _FULL_EFFORT_QUBITS else ()
        # By colour and axes: each search's signs, and their error on the qubit that they were found for.
        self._found: dict[tuple[int, bytes], list[tuple[Array, float]]] = {}

    def signs(self, qubit: int, rotations: Rotations) -> Array:
        if not self.colours:
            return best_signs(sign_model(self.schedules, qubit, rotations, self.options), self.effort)
        if found := self._found.setdefault((self.colours[qubit], rotations.axes.tobytes()), []):
            model = sign_model(self.schedules, qubit, rotations, self.options, with_band=False)
            errors = static_errors(model, [signs for signs, _ in found])
            for (signs, first_error), error in zip(found, errors, strict=True):
                if error < _NEARLY_AS_GOOD * first_error:
                    return signs
        model = sign_model(self.schedules, qubit, rotations, self.options)
        signs = best_signs(model, self.effort)
        found.append((signs, float(static_errors(model, [signs])[0])))
        return signs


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
