"""Pass: turn ideal rotations into each qubit's calibrated pulses."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.composite import composite_parts
from nudd_hw.errors import InputError
from nudd_hw.schedule.rows import DECOUPLE, PULSE_ROW
from nudd_hw.schedule.waveform import Waveform, on_clock, rotation_waveform
from nudd_hw.spec.device.calibration import Qubit
from nudd_hw.spec.device.profile import Profile, round_up
from nudd_hw.spec.families.pattern import Gate, Pattern, Rotation
from nudd_hw.spec.options import CompileOptions


class PhasedWaveform(NamedTuple):
    waveform: Waveform
    phase: float


@dataclass(frozen=True, eq=False)
class QubitTrack:
    """One qubit's pulses before they are placed.

    Slot k belongs at the fraction `times[k]` of the window and lasts `spans[k]` ticks. In `rows`,
    `start` counts from the slot's start, and `slot` and `rotation` count from 0.
    """

    name: str
    times: Array
    spans: Array
    rows: Array
    waveforms: tuple[Waveform, ...]
    frame: float


def lower(
    pattern: Pattern, index: int, name: str, qubit: Qubit, profile: Profile, options: CompileOptions
) -> QubitTrack:
    """The track of the qubit that is number `index` in the pattern."""
    waveforms: dict[Waveform, int] = {}
    gates = [_lower_gate(gates[index], qubit, profile, options, waveforms) for gates in pattern.operators]
    templates = [rows for rows, _ in gates]
    virtual_angles = np.array([angle for _, angle in gates])[pattern.which]
    frames = np.append(0.0, np.cumsum(virtual_angles / math.pi)) % 2 * math.pi  # before each pulse time, and at the end

    template_sizes = np.array([len(rows) for rows in templates], dtype=np.int64)
    events = np.flatnonzero(template_sizes[pattern.which])  # the pulse times at which this qubit plays
    rows, last_rows = _one_template_a_slot(templates, template_sizes, pattern.which[events])
    rows["qubit"] = index
    rows["phase"] -= frames[events][rows["slot"]]
    spans = rows["start"][last_rows] + rows["length"][last_rows]
    last_frame = float(frames[-1]) + (pattern.frames[index] if pattern.frames else 0.0)
    return QubitTrack(name, pattern.times[events], spans, rows, tuple(waveforms), last_frame)


def _one_template_a_slot(templates: list[Array], template_sizes: Array, which: Array) -> tuple[Array, Array]:
    """The rows of `templates[which[k]]` as slot k, with rotations counted through, and each slot's last row."""
    all_templates = np.concatenate([np.zeros(0, PULSE_ROW), *templates])
    slot_sizes = template_sizes[which]
    slot_firsts = _sums_before(slot_sizes)
    slot_of_row = np.repeat(np.arange(len(which)), slot_sizes)
    place_in_slot = np.arange(len(slot_of_row)) - slot_firsts[slot_of_row]
    template_firsts = _sums_before(template_sizes)[which]
    rows = all_templates[template_firsts[slot_of_row] + place_in_slot]
    last_rows = slot_firsts + slot_sizes - 1
    rotations_in_slot = rows["rotation"][last_rows] + 1
    rows["rotation"] += _sums_before(rotations_in_slot)[slot_of_row]
    rows["slot"] = slot_of_row
    return rows, last_rows


def _sums_before(counts: Array) -> Array:
    return np.asarray(np.cumsum(counts) - counts)


def _lower_gate(
    gate: Gate, qubit: Qubit, profile: Profile, options: CompileOptions, waveforms: dict[Waveform, int]
) -> tuple[Array, float]:
    """The gate's pulses back to back, and the angle of its frame changes."""
    rows, start, frame, number = [], 0, 0.0, 0
    for rotation in gate:
        if rotation.axis == "z" and options.z == "virtual":
            frame += rotation.angle
            continue
        for parts in _rotations(rotation, qubit, profile, options):
            for waveform, phase in parts:
                shape = waveforms.setdefault(waveform, len(waveforms))
                rows.append((0, start, waveform.length, waveform.angle, phase - frame, DECOUPLE, shape, 0, number, 0))
                start = round_up(start + waveform.length, profile.alignment)
            number += 1
    return np.array(rows, dtype=PULSE_ROW), frame


def _rotations(
    rotation: Rotation, qubit: Qubit, profile: Profile, options: CompileOptions
) -> list[list[PhasedWaveform]]:
    """The physical rotations that make up an ideal one, each as its parts."""
    if rotation.axis == "xy":
        plain = rotation_waveform(qubit, rotation.angle, profile)
        pulse = options.pulse if abs(rotation.angle - math.pi) < 1e-12 else "plain"
        parts = composite_parts(pulse, plain, profile, qubit.max_amplitude)
        return [[PhasedWaveform(waveform, rotation.phase + phase) for waveform, phase in parts]]
    if options.z == "composite":
        # Two pi pulses whose axes differ by a / 2 turn the qubit about Z by a.
        pair = (Rotation(math.pi), Rotation(math.pi, rotation.angle / 2))
        return [parts for half in pair for parts in _rotations(half, qubit, profile, options)]
    if qubit.z is None:
        raise InputError('z is missing, and compile.z = "calibrated" needs it. Add it, or use "composite".')
    return [[PhasedWaveform(on_clock(qubit.z, math.pi, profile, "z").scaled_to(rotation.angle), 0.0)]]
