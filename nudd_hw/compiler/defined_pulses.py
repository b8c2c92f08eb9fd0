"""Pass: add the pulses of the operators that the calibration defines.

They are no rotations that the compiler knows, so in a schedule their angle is 0.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.lower import PhasedWaveform, QubitTrack
from nudd_hw.errors import InputError, brief, listing, located
from nudd_hw.schedule.rows import DECOUPLE, PULSE_ROW
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.defined_operators import DefinedPulse
from nudd_hw.spec.device.profile import Profile, round_up
from nudd_hw.spec.families.pattern import Pattern
from nudd_hw.spec.options import CompileOptions
from nudd_hw.units import format_quantity, seconds

MAX_DEFINED_TICKS = 10**6

# What all qubits of one operator play together.
_DefinedStep = dict[str, PhasedWaveform]


class DefinedTracks(NamedTuple):
    """`carriers` gives the turns a tick by which each detuned waveform's phase falls."""

    tracks: list[QubitTrack]
    options: CompileOptions
    carriers: Mapping[Waveform, float]
    warnings: list[str]


def add_defined_pulses(
    tracks: list[QubitTrack],
    pattern: Pattern,
    device: Calibration,
    profile: Profile,
    options: CompileOptions,
    most: int,
) -> DefinedTracks:
    """The tracks with the defined operators after the rotations of the same time, in step on all qubits."""
    used = sorted({number for numbers in pattern.defined for number in numbers})
    if not used:
        return DefinedTracks(tracks, options, {}, [])
    names = listing(brief(str(device.operators[number].operator), 30) for number in used)
    options = _plain_options(options, profile, names)
    carriers: dict[Waveform, float] = {}
    steps = {number: _steps(device, number, profile, carriers) for number in used}
    played = [_in_turn(steps, numbers) for numbers in pattern.defined]
    counts = np.array([sum(map(len, group)) for group in played])
    if (count := int(counts[pattern.which].sum())) > most:
        raise InputError(f"the {count:,} pulses of {names} are above the limit of {most:,}. Lower the orders.")
    # The defined pulses wait for the slowest qubit's rotations.
    waits = np.zeros(len(pattern.times), dtype=np.int64)
    for track in tracks:
        np.maximum.at(waits, np.searchsorted(pattern.times, track.times), track.spans)
    waits = -(-waits // profile.alignment) * profile.alignment
    warning = f"{names}: played as the calibration defines it. Nothing checks that its pulses carry out the operator."
    tracks = [_extended(track, k, pattern, played, waits, profile) for k, track in enumerate(tracks)]
    return DefinedTracks(tracks, options, carriers, [warning])


def _in_turn(steps: Mapping[int, list[_DefinedStep]], operators: tuple[int, ...]) -> list[_DefinedStep]:
    return [step for number in operators for step in steps[number]]


def _plain_options(options: CompileOptions, profile: Profile, names: str) -> CompileOptions:
    if profile.backend_kind.plays_gates:
        raise InputError(f"{names} is defined by pulses, which a circuit cannot hold. Use a backend that plays pulses.")
    for key, allowed in (("signs", ["plus", None]), ("placement", ["nearest"]), ("z", ["composite", "calibrated"])):
        if (value := getattr(options, key)) not in allowed:
            raise InputError(
                f'compile.{key} = "{value}" works only on single-qubit rotations, and {names} is defined by its '
                f'pulses. Use "{allowed[0]}".'
            )
    return options.replace(signs="plus")


def _steps(device: Calibration, number: int, profile: Profile, carriers: dict[Waveform, float]) -> list[_DefinedStep]:
    definition, steps = device.operators[number], []
    for position, pulses in enumerate(definition.steps):
        step = {}
        for name, pulse in pulses.items():
            with located(f"{device.place}: operators[{number}].steps[{position}].{name}"):
                if pulse.line == "z" and profile.backend_kind.wires_z_lines and device.qubits[name].z is None:
                    raise InputError(f"an AWG has a z line only for a qubit with a Z pulse. Add qubits.{name}.z.")
                waveform = _waveform(pulse, profile)
                if waveform.peak > (limit := device.qubits[name].max_amplitude) + 1e-12:
                    raise InputError(f"it peaks at {waveform.peak:.4g}, above the limit of {limit:g}. Weaken it.")
            step[name] = PhasedWaveform(waveform, pulse.phase)
            if pulse.detuning:
                carriers[waveform] = pulse.detuning * profile.tick
        # Silence on the operator's other qubits keeps other pulses, and the measurement, away from them.
        silence = PhasedWaveform(Waveform("square", waveform.length, 0.0, 0.0), 0.0)
        steps.append({name: step.get(name, silence) for name in definition.qubits})
    return steps


def _waveform(pulse: DefinedPulse, profile: Profile) -> Waveform:
    """The pulse on the clock. What it does is unknown, so it is never stretched or resampled."""
    ticks = pulse.duration / profile.tick
    length = round(ticks)
    legal = profile.min_length <= length <= MAX_DEFINED_TICKS and length % profile.granularity == 0
    if abs(ticks - length) > 1e-9 * ticks or not legal:
        raise InputError(
            f"duration = {seconds(pulse.duration)} is {ticks:.8g} ticks. Calibrate it at a multiple of "
            f"{profile.granularity} ticks of {seconds(profile.tick)}, from {profile.min_length} to "
            f"{MAX_DEFINED_TICKS:,}."
        )
    if pulse.samples and len(pulse.samples) != length:
        raise InputError(f"{len(pulse.samples)} samples do not fill {length} ticks. Give one for each tick.")
    if abs(pulse.detuning * profile.tick) >= 0.5:
        highest = format_quantity(0.5 / profile.tick, "Hz")
        raise InputError(f"detuning is beyond the {highest} that this clock can play. Use a faster backend.")
    sigma = (pulse.sigma or pulse.duration / 4) / profile.tick if pulse.shape in ("gaussian", "drag") else 0.0
    beta = (pulse.beta or 0.0) / profile.tick
    waveform = Waveform(pulse.shape, length, pulse.amplitude, 0.0, pulse.line, sigma, beta, pulse.samples)
    if not pulse.detuning and pulse.amplitude >= 0:
        return waveform
    samples = waveform.envelope() * np.exp(-1j * math.tau * pulse.detuning * profile.tick * (np.arange(length) + 0.5))
    pairs = tuple(zip(samples.real.tolist(), samples.imag.tolist(), strict=True))
    return Waveform("samples", length, 1.0, 0.0, pulse.line, samples=pairs)


def _extended(
    track: QubitTrack, index: int, pattern: Pattern, played: list[list[_DefinedStep]], waits: Array, profile: Profile
) -> QubitTrack:
    waveforms = {waveform: k for k, waveform in enumerate(track.waveforms)}
    # Until the end, `slot` counts all pulse times of the pattern.
    own = np.searchsorted(pattern.times, track.times)
    spans = np.zeros_like(waits)
    spans[own] = track.spans
    tables = [track.rows.copy()]
    tables[0]["slot"] = own[track.rows["slot"]]
    for kind, steps in enumerate(played):
        template, start, end = [], 0, 0
        for step in steps:
            end = start + next(iter(step.values())).waveform.length
            if part := step.get(track.name):
                shape = waveforms.setdefault(part.waveform, len(waveforms))
                template.append((index, start, end - start, 0.0, part.phase, DECOUPLE, shape, 0, -1, 0))
            start = round_up(end, profile.alignment)
        if template:
            events = np.flatnonzero(pattern.which == kind)
            rows = np.tile(np.array(template, dtype=PULSE_ROW), len(events))
            rows["slot"] = np.repeat(events, len(template))
            rows["start"] += waits[rows["slot"]]
            spans[events] = waits[events] + end
            tables.append(rows)
    rows = np.concatenate(tables)
    rows = rows[np.lexsort((rows["start"], rows["slot"]))]
    events, rows["slot"] = np.unique(rows["slot"], return_inverse=True)
    is_defined = rows["rotation"] < 0  # each such pulse counts as a rotation of its own
    starts_rotation = is_defined | (np.diff(rows["rotation"], prepend=-1) != 0)
    rows["rotation"] = np.cumsum(starts_rotation) - 1
    return replace(track, times=pattern.times[events], spans=spans[events], rows=rows, waveforms=tuple(waveforms))


def with_carrier_phases(schedule: Schedule, carriers: Mapping[Waveform, float]) -> Schedule:
    """Each detuned pulse with the phase that its carrier has reached when it starts."""
    if not carriers:
        return schedule
    table = schedule.table.copy()
    turns = np.array([carriers.get(waveform, 0.0) for waveform in schedule.waveforms])[table["waveform"]]
    table["phase"] -= math.tau * (turns * table["start"] % 1)
    return replace(schedule, table=table)
