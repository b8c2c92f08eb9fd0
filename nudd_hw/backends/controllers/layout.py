"""A sweep laid out in time: its points one after another, each with its gates, readout and reset."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.controllers.gates import check_phase_switches, gate_edges
from nudd_hw.backends.controllers.wiring import (
    AnalogLine,
    ControllerTraits,
    DigitalLine,
    analog_lines,
    check_settings,
    digital_lines,
    readout_chain,
)
from nudd_hw.errors import InputError, brief, listing, located
from nudd_hw.schedule.schedule import Schedule, require_product_state
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import round_up
from nudd_hw.units import format_quantity, seconds

# All three makers count repetitions in 32 bits, some with a sign.
MAX_SHOTS = 2**31 - 1
# After five times T1, e^-5 = 0.7% of an excitation is left.
_RESET_IN_T1 = 5
# A Q part below this share of full scale is floating-point error.
_NO_Q_PART = 1e-9
# Clocks within this share of each other differ only by floating-point error.
_SAME_CLOCK = 1e-12


class LinePulse(NamedTuple):
    """A pulse on a line, from the tick `start` of its point."""

    start: int
    waveform: Waveform
    phase: float


@dataclass(frozen=True, eq=False)
class SweepPoint:
    """One schedule in the sweep. `start` counts from the start of the sweep, and all other ticks from `start`.

    `readout` is where readout pulses begin. `edges` has, by the name of each digital line, when it becomes active
    and inactive in turn.
    """

    schedule: Schedule
    start: int
    length: int
    readout: int
    edges: dict[str, Array]


@dataclass(frozen=True, eq=False)
class SweepLayout:
    """All points in order, which a controller plays `shots` times. Each has its schedule's tick 0 at `lead`."""

    traits: ControllerTraits
    analog: tuple[AnalogLine, ...]
    digital: tuple[DigitalLine, ...]
    points: tuple[SweepPoint, ...]
    readout_pulses: dict[str, Waveform]
    lead: int
    reset: int
    shots: int
    warnings: tuple[str, ...]

    @property
    def calibration(self) -> Calibration:
        return self.points[0].schedule.calibration

    @property
    def length(self) -> int:
        """The ticks of one pass over all points."""
        return self.points[-1].start + self.points[-1].length

    @property
    def run_seconds(self) -> float:
        return self.shots * self.length / self.traits.sample_rate

    def pulses(self, line: AnalogLine, point: SweepPoint) -> Iterator[LinePulse]:
        """In playing order. Their phases are the schedule's: `line_samples` applies the line's `conjugate`."""
        if line.axis == "readout":
            yield LinePulse(point.readout, self.readout_pulses[line.qubit], 0.0)
            return
        schedule = point.schedule
        rows = schedule.rows_of(schedule.qubits.index(line.qubit))
        for start, index, phase in rows[["start", "waveform", "phase"]].tolist():
            waveform = schedule.waveforms[index]
            if waveform.axis == line.axis and waveform.amplitude:
                yield LinePulse(self.lead + line.delay + start, waveform, phase)

    def shapes(self, line: AnalogLine) -> set[tuple[Waveform, float]]:
        """Each waveform and phase that the line plays."""
        pulses = chain.from_iterable(self.pulses(line, point) for point in self.points)
        return {(pulse.waveform, pulse.phase) for pulse in pulses}

    def edges(self, line: DigitalLine) -> Array:
        """The line's edges in one pass, counted from the start of the sweep."""
        return np.concatenate([point.start + point.edges[line.name] for point in self.points])

    def describe(self) -> list[tuple[str, str]]:
        tick = 1 / self.traits.sample_rate
        sweep = f"{len(self.points):,} x {self.shots:,} (points x shots), {seconds(self.run_seconds)} in all"
        rows = [("controller", self.traits.name), ("sweep", sweep)]
        if self.reset:
            rows.append(("reset", f"{seconds(self.reset * tick)} after each point"))
        if self.calibration.controller.wait_for_trigger:
            rows.append(("start", "on a rising edge at the trigger input"))
        for line in self.analog:
            carrier = f", at {format_quantity(line.frequency, 'Hz', 9)}" if line.frequency else ""
            place = f"channel {','.join(map(str, line.channels))}" if line.channels else "readout"
            rows.append((place, line.name + carrier))
        rows += [(f"digital {line.channel}", line.name) for line in self.digital]
        return rows


def line_samples(line: AnalogLine, waveform: Waveform, phase: float) -> Array:
    """I + iQ of a pulse, before the carrier."""
    samples = waveform.envelope() * np.exp(1j * phase)
    return np.asarray(samples.conj() if line.conjugate else samples)


def lay_out(schedules: list[Schedule], shots: int | None, traits: ControllerTraits) -> SweepLayout:
    """Refuses wiring that the controller does not have. No `shots` is one pass."""
    _check_sweep(schedules, shots, traits)
    calibration, warnings = schedules[0].calibration, list[str]()
    with located(calibration.place):
        check_settings(calibration, traits, warnings)
        analog = analog_lines(schedules, traits, warnings)
        digital = digital_lines(calibration, traits, warnings)
        edges = []
        for schedule in schedules:
            check_phase_switches(schedule)
            edges.append({line.name: gate_edges(line, schedule, traits, warnings) for line in digital})
    read = [line.qubit for line in analog if line.axis == "readout"]
    readout_pulses = {name: _readout_pulse(calibration, name, traits, warnings) for name in read}
    repeats = len(schedules) > 1 or (shots or 1) > 1
    reset = _reset_ticks(schedules[0], repeats, traits, warnings)
    lead = _lead(analog, edges, traits)
    points, start = [], 0
    for schedule, own_edges in zip(schedules, edges, strict=True):
        readout = round_up(lead + schedule.length, traits.grid)
        ends = [lead + schedule.length + max([0, *(line.delay for line in analog)])]
        ends += [lead + int(ticks[-1]) for ticks in own_edges.values() if len(ticks)]
        for name, pulse in readout_pulses.items():
            flight = math.ceil((readout_chain(calibration, name).time_of_flight or 0) * traits.sample_rate)
            ends.append(readout + flight + pulse.length)
        length = round_up(max(ends) + max(traits.margin, traits.shortest_gate) + reset, traits.grid)
        shifted = {name: ticks + lead for name, ticks in own_edges.items()}
        points.append(SweepPoint(schedule, start, length, readout, shifted))
        start += length
    unique = tuple(dict.fromkeys(warnings))
    layout = SweepLayout(
        traits, tuple(analog), tuple(digital), tuple(points), readout_pulses, lead, reset, int(shots or 1), unique
    )
    _check_single_channels(layout)
    return layout


def _check_sweep(schedules: list[Schedule], shots: int | None, traits: ControllerTraits) -> None:
    if shots is not None and (isinstance(shots, bool) or not isinstance(shots, Integral) or not 0 < shots <= MAX_SHOTS):
        raise InputError(
            f"shots = {brief(shots)}: the {traits.name} counts from 1 to {MAX_SHOTS:,}. Give such a number."
        )
    for schedule in schedules:
        require_product_state(schedule, f"The {traits.name}")
    profile = schedules[0].profile
    if not math.isclose(profile.tick * traits.sample_rate, 1, rel_tol=_SAME_CLOCK):
        raise InputError(
            f"{profile.place}: the tick is {seconds(profile.tick)}, but the {traits.name} plays "
            f"{format_quantity(traits.sample_rate, 'S/s')}. Compile for this controller's own backend."
        )
    if len({(schedule.qubits, schedule.state is None) for schedule in schedules}) > 1:
        raise InputError(
            "the schedules of one sweep must be on the same qubits, and all have a state or all have none."
        )


def _readout_pulse(calibration: Calibration, name: str, traits: ControllerTraits, warnings: list[str]) -> Waveform:
    readout = calibration.qubits[name].readout
    key = f"qubits.{name}.readout.duration"
    length = traits.ticks(readout.duration, key, warnings, traits.grid)
    if not length:
        raise InputError(
            f"{calibration.place}: {key} is below {seconds(traits.grid / traits.sample_rate)}. Lengthen it."
        )
    return Waveform("square", length, readout.amplitude or 0.0, 0.0)


def _reset_ticks(schedule: Schedule, repeats: bool, traits: ControllerTraits, warnings: list[str]) -> int:
    """The wait for the qubits to return to +z. A laser puts them there at once, and a bare sequence needs none."""
    calibration = schedule.calibration
    if calibration.controller.reset_time is not None:
        return traits.ticks(calibration.controller.reset_time, "controller.reset_time", warnings)
    has_laser = any(marker.kind == "laser" for marker in calibration.markers.values())
    if has_laser or schedule.state is None or not repeats:
        return 0
    t1 = {name: calibration.qubits[name].t1 for name in schedule.qubits}
    if unknown := [name for name, time in t1.items() if time is None]:
        warnings.append(
            f"nothing is known to reset {listing(unknown)} between shots. Give controller.reset_time, a laser marker, "
            "or the qubit's t1."
        )
    return round(_RESET_IN_T1 * max(time or 0.0 for time in t1.values()) * traits.sample_rate)


def _lead(analog: list[AnalogLine], edges: list[dict[str, Array]], traits: ControllerTraits) -> int:
    """The ticks before tick 0 that early lines need. It puts the first delayed line on the analog grid."""
    earliest = min([0, *(line.delay for line in analog)])
    for ticks in chain.from_iterable(own_edges.values() for own_edges in edges):
        earliest = int(ticks[:1].min(initial=earliest))
    lead = round_up(traits.margin - earliest, traits.grid)
    return lead + (-analog[0].delay % traits.analog_step if analog else 0)


def _check_single_channels(layout: SweepLayout) -> None:
    """Without a carrier, one channel can play only I."""
    for line in layout.analog:
        if line.axis != "xy" or len(line.channels) == 2 or layout.traits.has_mixers or line.frequency:
            continue
        if any(np.abs(line_samples(line, *shape).imag).max() > _NO_Q_PART for shape in layout.shapes(line)):
            raise InputError(
                f"{layout.calibration.place}: qubits.{line.qubit}.channels: one channel cannot play pulses with a Q "
                "part. Give two channels, or an intermediate_frequency."
            )
