"""A calibration's wiring, resolved on one instrument: which output carries what, and how."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, located, nearest
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.device.awg_limits import AwgLimits
from nudd_hw.spec.device.calibration import Calibration, Qubit
from nudd_hw.spec.device.profile import limits_of
from nudd_hw.spec.device.wiring import AwgSettings, ChannelSettings, Marker
from nudd_hw.units import format_quantity

# A qubit's name, and "xy" or "z".
LineName = tuple[str, str]
# Rounding a delay by less than this share of a sample comes from how it was written, and gets no warning.
_NEGLIGIBLE_SAMPLES = 1e-3


@dataclass(frozen=True)
class Output:
    """An analog channel. `amplitude` is full scale in volts peak to peak, `rest` is in -1..1, `delay` in samples.

    The DAC's codes cover the samples within `reach` of `centre`: all of full scale, unless they were fitted to the
    data. A `flat` channel plays only the middle code.
    """

    number: int
    amplitude: float
    bits: int
    rest: float
    delay: int
    max_voltage: float
    centre: float = 0.0
    reach: float = 1.0
    flat: bool = False

    @property
    def top_code(self) -> int:
        return int(2 ** (self.bits - 1) - 1)

    @property
    def set_amplitude(self) -> float:
        """What the instrument is set to, in volts peak to peak."""
        return self.amplitude if self.reach == 1 else _as_precise_as_samples(self.reach * self.amplitude)

    @property
    def set_offset(self) -> float:
        """What the instrument is set to, in volts."""
        return _as_precise_as_samples(self.centre * self.amplitude / 2)

    def codes(self, samples: Array | float) -> Array:
        """The nearest DAC codes."""
        shares = np.clip((np.asarray(samples, dtype=float) - self.centre) / self.reach, -1, 1)
        return np.asarray(np.zeros_like(shares) if self.flat else np.rint(shares * self.top_code))

    def quantised(self, samples: Array | float) -> Array:
        """The samples that those codes stand for."""
        return self.codes(samples) / self.top_code * self.reach + self.centre


def _as_precise_as_samples(value: float) -> float:
    """Without the digits that only come from float32, so that 100 mV is not sent as 100.0000015 mV."""
    return float(f"{value:.7g}")


@dataclass(frozen=True, eq=False)
class Line:
    """What drives one axis of one qubit: the `rows` of the outputs, and the carrier's turns per sample."""

    rows: tuple[int, ...]
    carrier: Fraction
    conjugate: bool
    mixer: Array

    def turns(self, ticks: Array) -> Array:
        """The carrier's phase at these ticks, in turns. Integers keep it exact however late the tick."""
        if not self.carrier:
            return np.zeros(len(ticks))
        rise, run = self.carrier.as_integer_ratio()
        return np.array([(tick * rise) % run / run for tick in ticks.tolist()])

    def oscillation(self, length: int) -> Array:
        return np.asarray(np.exp(1j * math.tau * float(self.carrier) * np.arange(length)))

    def mixed(self, signal: Array) -> list[Array]:
        """What each of the line's outputs adds to its resting level."""
        return [i * signal.real + q * signal.imag for i, q in self.mixer[: len(self.rows)]]

    def unmixed(self, values: list[Array]) -> Array:
        """The inverse of `mixed`. A single channel also brings its image, at twice the carrier."""
        if len(self.rows) == 1:
            return values[0] * (2 + 0j if self.carrier else 1 + 0j)
        from_i, from_q = np.array([1, 1j]) @ np.linalg.inv(self.mixer)
        return np.asarray(from_i * values[0] + from_q * values[1])


class MarkerLine(NamedTuple):
    name: str
    row: int
    settings: Marker


@dataclass(frozen=True, eq=False)
class Routing:
    """Row k of every array of samples belongs to `outputs[k]`."""

    limits: AwgLimits
    sample_rate: float
    settings: AwgSettings
    outputs: tuple[Output, ...]
    lines: dict[LineName, Line]
    markers: tuple[MarkerLine, ...]
    warnings: tuple[str, ...]


def volts(value: float) -> str:
    return format_quantity(value, "V")


def told_apart(first: float, second: float, unit: str) -> tuple[str, str]:
    """Two quantities that a message contrasts, with enough digits to show that they differ."""
    for digits in range(4, 18):
        texts = format_quantity(first, unit, digits), format_quantity(second, unit, digits)
        if texts[0] != texts[1]:
            break
    return texts


def route(schedules: list[Schedule]) -> Routing:
    """Only the channels that these schedules or a marker need are used."""
    calibration, profile = schedules[0].calibration, schedules[0].profile
    limits = limits_of(profile)
    rate = profile.sample_rate or float(f"{1 / profile.tick:.15g}")
    if not limits.min_rate <= rate <= limits.max_rate:
        rates = [format_quantity(value, "S/s") for value in (rate, limits.min_rate, limits.max_rate)]
        raise InputError("{}: {} is outside the instrument's {} to {}. Change it.".format(profile.place, *rates))
    needed = {line for schedule in schedules for line in _lines_of(schedule)}
    warnings: list[str] = []
    with located(calibration.place):
        wired = {name: channels for name, channels in _wiring(calibration).items() if name in needed}
        _check_channels(wired, needed, limits)
        _check_markers(calibration, limits)
        _check_reference(calibration.awg.reference_frequency, limits)
        owners = {number: (name, k) for name, channels in wired.items() for k, number in enumerate(channels)}
        numbers = sorted({*owners, *(marker.channel for marker in calibration.markers.values())})
        outputs = tuple(_output(n, owners.get(n), calibration, limits, rate, warnings) for n in numbers)
        lines = {
            name: _line(name, calibration.qubits[name[0]], tuple(map(numbers.index, channels)), rate)
            for name, channels in wired.items()
        }
    markers = tuple(MarkerLine(name, numbers.index(m.channel), m) for name, m in calibration.markers.items())
    return Routing(limits, rate, calibration.awg, outputs, lines, markers, tuple(warnings))


def _lines_of(schedule: Schedule) -> list[LineName]:
    with_z_pulses = np.unique(schedule.table["qubit"][schedule.about_z(schedule.table)])
    return [*((name, "xy") for name in schedule.qubits), *((schedule.qubits[index], "z") for index in with_z_pulses)]


def _wiring(calibration: Calibration) -> dict[LineName, tuple[int, ...]]:
    """Every line's channels. Cables do not move, so these do not depend on which qubits a sequence uses."""
    qubits = calibration.qubits
    taken = {number for qubit in qubits.values() for number in (*(qubit.channels or ()), qubit.z_channel)}
    free: Iterator[int] = (number for number in count(1) if number not in taken)
    wiring = {(name, "xy"): qubit.channels or (next(free), next(free)) for name, qubit in qubits.items()}
    wiring |= {(name, "z"): (qubit.z_channel or next(free),) for name, qubit in qubits.items() if qubit.z}
    return wiring


def _check_channels(wired: dict[LineName, tuple[int, ...]], needed: set[LineName], limits: AwgLimits) -> None:
    for name, _ in needed - set(wired):
        raise InputError(f"qubits.{name}.z is missing, but the schedule has Z pulses. Compile the spec again.")
    users: dict[int, str] = {}
    for (name, axis), channels in wired.items():
        key = f"qubits.{name}.{'channels' if axis == 'xy' else 'z_channel'}"
        for number in channels:
            if number > limits.channels:
                raise InputError(
                    f"{key}: the qubit is on channel {number}, but the {limits.model} has {limits.channels} channels. "
                    "Set this key (one channel does with an intermediate_frequency), or use a larger instrument."
                )
            if number in users:
                raise InputError(f"{key}: channel {number} is already in {users[number]}. Give each line its own.")
            users[number] = key


def _check_markers(calibration: Calibration, limits: AwgLimits) -> None:
    users: dict[tuple[int, int], str] = {}
    for name, marker in calibration.markers.items():
        with located(f"markers.{name}"):
            if not 1 <= marker.channel <= limits.channels or marker.marker > len(limits.marker_bits):
                raise InputError(
                    f"the {limits.model} has no marker {marker.marker} on channel {marker.channel}. Use a channel "
                    f"up to {limits.channels} and a marker up to {len(limits.marker_bits)}."
                )
            socket = (1, 1) if limits.steps_carry_marker else (marker.channel, marker.marker)
            if (other := users.setdefault(socket, name)) != name:
                remedy = f"The {limits.model} has only one." if limits.steps_carry_marker else "Give each its own."
                raise InputError(f"it is on the same marker output as {brief(other)}. {remedy}")
            if limits.steps_carry_marker and marker.high is not None:
                raise InputError(f"the Sync output of the {limits.model} has fixed levels. Remove low and high.")
            for qubit in marker.qubits or ():
                if qubit not in calibration.qubits:
                    raise InputError(f"there is no qubit {brief(qubit)}. {nearest(qubit, calibration.qubits)}")


def _check_reference(frequency: float, limits: AwgLimits) -> None:
    lowest, highest = limits.family.references
    if not lowest <= frequency <= highest:
        given, low, high = (format_quantity(value, "Hz", 10) for value in (frequency, lowest, highest))
        takes = f"only {low}" if lowest == highest else f"{low} to {high}"
        raise InputError(
            f"awg.reference_frequency = {given}, but the {limits.model}'s driver takes {takes}. Change it."
        )


def _output(
    number: int,
    owner: tuple[LineName, int] | None,
    calibration: Calibration,
    limits: AwgLimits,
    rate: float,
    warnings: list[str],
) -> Output:
    shared, own = calibration.awg, calibration.awg.channels.get(number, ChannelSettings())
    amplitude = own.amplitude or shared.amplitude or limits.amplitude
    if not limits.min_amplitude <= amplitude <= limits.max_amplitude:
        raise InputError(
            f"awg.amplitude = {volts(amplitude)} on channel {number} is outside the {limits.model}'s "
            f"{volts(limits.min_amplitude)} to {volts(limits.max_amplitude)} peak to peak. Change it."
        )
    if shared.differential and not limits.family.complementary_outputs:
        raise InputError(f"awg.differential: the {limits.model} has no complementary outputs. Remove it.")
    offset, delay = 0.0, own.delay
    if owner:
        (name, axis), quadrature = owner
        if axis == "xy":
            qubit = calibration.qubits[name]
            offset = qubit.mixer.offset_q if quadrature else qubit.mixer.offset_i
            delay += qubit.delay
    samples = round(delay * rate)
    if abs(delay * rate - samples) > _NEGLIGIBLE_SAMPLES:
        wanted, played = told_apart(delay, samples / rate, "s")
        warnings.append(f"the delay of channel {number}, {wanted}, is played as {samples} samples, {played}.")
    markers = max((m.marker for m in calibration.markers.values() if m.channel == number), default=0)
    cap = min(own.max_voltage or math.inf, shared.max_voltage or math.inf)
    return Output(number, amplitude, limits.dac_bits(markers), 2 * offset / amplitude, samples, cap)


def _line(name: LineName, qubit: Qubit, rows: tuple[int, ...], rate: float) -> Line:
    if name[1] == "z":
        return Line(rows, Fraction(0), False, np.eye(2))
    frequency, mixer = qubit.intermediate_frequency, qubit.mixer
    if abs(frequency) >= rate / 2:
        raise InputError(
            f"qubits.{name[0]}.intermediate_frequency = {format_quantity(frequency, 'Hz')} is not below half the "
            f"sample rate, {format_quantity(rate / 2, 'Hz')}. Lower it, or use a faster instrument."
        )
    matrix = np.array([[1, math.tan(mixer.skew)], [0, mixer.gain / math.cos(mixer.skew)]])
    conjugate = len(rows) == 1 if qubit.conjugate is None else qubit.conjugate
    return Line(rows, Fraction(repr(frequency)) / Fraction(repr(rate)), conjugate, matrix)
