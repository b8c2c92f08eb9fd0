"""Pass: check a finished schedule, without trusting whatever made it."""

import numpy as np

from nudd_hw.arrays import Array, blocks, ordered_product
from nudd_hw.errors import InputError, located
from nudd_hw.schedule.rows import DECOUPLE, MEASURE, PREPARE
from nudd_hw.schedule.schedule import Schedule

# Far above the rounding of millions of products, and far below any pulse that is wrong or missing.
_IDENTITY_TOLERANCE = 1e-6


def verify(schedule: Schedule) -> Schedule:
    """The schedule, if its pulses are legal on the profile, do not overlap, and multiply to the identity.

    Without a closing pulse, or with the last pulse negated, they must multiply to what that leaves instead.
    """
    if not 0 <= schedule.window[0] < schedule.window[1] <= schedule.length:
        raise InputError(f"the window {list(schedule.window)} is not within the {schedule.length} ticks.")
    inverted = schedule.sequence.inverted_qubits()
    for index, name in enumerate(schedule.qubits):
        own, products, free_from = schedule.rows_of(index), [], 0
        for block in blocks(len(own)):
            rows = own[block]
            for problem, faulty in _faults(schedule, rows, name, free_from).items():
                if faulty.any():
                    first = block.start + int(faulty.argmax())
                    raise InputError(f"pulse {first + 1} of {name}, at tick {own['start'][first]}, {problem}.")
            products.append(ordered_product(rotation_matrices(rows, schedule.about_z(rows))))
            free_from = rows["start"][-1] + rows["length"][-1]
        frame = np.diag(np.exp([-0.5j * schedule.frames[index], 0.5j * schedule.frames[index]]))
        whole = ordered_product(np.array([*products, frame]))
        if index in inverted or schedule.negated:
            with located(f"qubit {name}"):
                _check_open_end(schedule, own, frame, whole, index in inverted)
        elif not _is_identity(whole):
            raise InputError(f"the pulses of {name} do not multiply to the identity.")
    return schedule


def _is_identity(unitary: Array) -> bool:
    return bool(abs(unitary[0, 1]) + abs(unitary[0, 0] - unitary[1, 1]) < _IDENTITY_TOLERANCE)


def _inverts(unitary: Array) -> bool:
    return bool(abs(unitary[0, 0]) < _IDENTITY_TOLERANCE)


def _check_open_end(schedule: Schedule, rows: Array, frame: Array, whole: Array, inverted: bool) -> None:
    """The decoupling must leave what the sequence says, and all pulses together must lead to the right reading."""
    decoupling = rows[rows["role"] == DECOUPLE]
    window = ordered_product(np.array([*rotation_matrices(decoupling, schedule.about_z(decoupling)), frame]))
    if not (_inverts(window) if inverted else _is_identity(window)):
        raise InputError(f"the decoupling pulses do not multiply to {'a pi pulse' if inverted else 'the identity'}.")
    reading = int(schedule.negated)
    if schedule.state and not abs(whole[1 - reading, 0]) < _IDENTITY_TOLERANCE:
        raise InputError(f"the last pulse does not lead to the reading {reading}.")


def _faults(schedule: Schedule, rows: Array, name: str, free_from: int) -> dict[str, Array]:
    profile, (opens, closes) = schedule.profile, schedule.window
    starts, lengths, role, shape = rows["start"], rows["length"], rows["role"], rows["waveform"]
    ends = starts + lengths
    limit = schedule.calibration.qubits[name].max_amplitude
    used = {int(index): schedule.waveforms[index] for index in np.unique(shape)}
    which = np.searchsorted(list(used), shape)
    too_strong = [index for index, waveform in used.items() if not waveform.peak <= limit + 1e-12]
    waveform_lengths = np.array([waveform.length for waveform in used.values()])[which]
    waveform_angles = np.array([waveform.angle for waveform in used.values()])[which]
    return {
        "overlaps the pulse before it": starts < np.append(free_from, ends[:-1]),
        "ends after the schedule": ends > schedule.length,
        f"does not start on a multiple of {profile.alignment} ticks": starts % profile.alignment != 0,
        "has a length that the backend cannot play": (lengths % profile.granularity != 0)
        | (lengths < profile.min_length),
        "differs from its waveform": (lengths != waveform_lengths) | (rows["angle"] != waveform_angles),
        f"goes above the amplitude limit of {limit:g}": np.isin(shape, too_strong),
        "is on the wrong side of the window's edge": ((role == PREPARE) & (ends > opens))
        | ((role == MEASURE) & (starts < closes))
        | ((role == DECOUPLE) & ((starts < opens) | ((starts < closes) & (ends > closes)))),
    }


def rotation_matrices(rows: Array, about_z: Array) -> Array:
    """The ideal 2 x 2 unitary of each row."""
    cosine, sine = np.cos(rows["angle"] / 2), np.sin(rows["angle"] / 2)
    diagonal = cosine - 1j * sine * about_z
    lower = -1j * sine * np.exp(1j * rows["phase"]) * ~about_z
    return np.stack([diagonal, -lower.conj(), lower, diagonal.conj()], axis=-1).reshape(-1, 2, 2)
