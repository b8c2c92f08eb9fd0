"""A calibration's wiring on one controller: the analog lines, and the digital outputs."""

from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from nudd_hw.errors import InputError, brief, listing, nearest
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.controller_settings import PhaseSwitch, ReadoutChain
from nudd_hw.spec.device.wiring import Marker, Mixer
from nudd_hw.units import format_quantity, seconds

# A time this close to a whole tick, in ticks, is on it but for floating-point error.
_ON_A_TICK = 1e-3


@dataclass(frozen=True)
class ControllerTraits:
    """What the shared code needs to know of a controller. Lengths are in ticks.

    Attributes:
        name: What messages call it.
        sample_rate: Ticks per second.
        channels: How many analog outputs it has.
        digital_channels: The numbers of its digital outputs.
        highest_frequency: The largest intermediate frequency, in Hz.
        grid: Each point of a sweep lasts a multiple of this, and readouts start on it.
        analog_step: Analog outputs change only on multiples of this.
        margin: The idle time that it needs at both ends of a point.
        shortest_gate: The least time for which a digital output can be high or low.
        has_mixers: Each output has its own mixer, so a drive takes one channel and not an I and a Q.
        acquires: It plays readout pulses and acquires the results.
        applies_mixer: A qubit's `mixer` goes into the samples. Other controllers have a correction of their own.
        takes_phase_switches: Digital outputs can stand in for I and Q.
    """

    name: str
    sample_rate: float
    channels: int
    digital_channels: range
    highest_frequency: float
    grid: int
    analog_step: int = 1
    margin: int = 0
    shortest_gate: int = 1
    has_mixers: bool = False
    acquires: bool = False
    applies_mixer: bool = False
    takes_phase_switches: bool = False

    def ticks(self, time: float, key: str, warnings: list[str], step: int = 1) -> int:
        """The nearest multiple of `step` ticks, with a warning if that is not the time that `key` asks for."""
        exact = time * self.sample_rate
        whole = round(exact / step) * step
        if abs(exact - whole) > _ON_A_TICK:
            played = format_quantity(whole / self.sample_rate, "s", 7)
            warnings.append(f"{key} = {format_quantity(time, 's', 7)} is played as {played}.")
        return whole


@dataclass(frozen=True)
class AnalogLine:
    """What drives one axis of a qubit, or reads it. `frequency` is its carrier in Hz, and `delay` is in ticks."""

    qubit: str
    axis: Literal["xy", "z", "readout"]
    channels: tuple[int, ...]
    frequency: float = 0.0
    conjugate: bool = False
    delay: int = 0

    @property
    def name(self) -> str:
        return self.qubit if self.axis == "xy" else f"{self.qubit}/{self.axis}"


class DigitalLine(NamedTuple):
    """One digital output. It is active while any of its `sources` is."""

    name: str
    channel: int
    invert: bool
    sources: tuple[Marker | PhaseSwitch, ...]


def analog_lines(schedules: list[Schedule], traits: ControllerTraits, warnings: list[str]) -> list[AnalogLine]:
    """The drive, Z and readout lines that these schedules play on."""
    calibration = schedules[0].calibration
    channels = _channels(calibration, traits)
    with_z_pulses: set[str] = set()
    for schedule in schedules:
        indices = np.unique(schedule.table["qubit"][schedule.about_z(schedule.table)])
        with_z_pulses.update(schedule.qubits[index] for index in indices)
    lines = []
    for name in schedules[0].qubits:
        if (name, "xy") in channels:
            lines.append(_drive_line(calibration, name, channels[name, "xy"], traits, warnings))
        if name in with_z_pulses:
            if (name, "z") not in channels:
                raise InputError(f"qubits.{name}.z is missing, but the schedule has Z pulses. Compile the spec again.")
            lines.append(AnalogLine(name, "z", channels[name, "z"]))
    _check_channels(lines, traits)
    if traits.acquires and schedules[0].state is not None:
        lines += _readout_lines(calibration, schedules[0].qubits, warnings)
    for line in lines:
        if abs(line.frequency) > traits.highest_frequency:
            raise InputError(
                f"the intermediate_frequency of {line.name}, {format_quantity(line.frequency, 'Hz')}, is beyond the "
                f"{format_quantity(traits.highest_frequency, 'Hz')} of the {traits.name}. Move the local oscillator."
            )
    return lines


def switched_qubit(switch: PhaseSwitch, calibration: Calibration) -> str:
    return switch.qubit or next(iter(calibration.qubits))


def readout_chain(calibration: Calibration, qubit: str) -> ReadoutChain:
    return calibration.controller.readout.get(qubit, ReadoutChain())


def _channels(calibration: Calibration, traits: ControllerTraits) -> dict[tuple[str, str], tuple[int, ...]]:
    """The channels by qubit and axis. Cables do not move, so they do not depend on which qubits a sequence uses."""
    taken: set[int | None] = set()
    for qubit in calibration.qubits.values():
        taken.update((*(qubit.channels or ()), qubit.z_channel))
    free = (number for number in count(1) if number not in taken)
    switched = {switched_qubit(switch, calibration) for switch in calibration.controller.phase_switches}
    channels = {}
    for name, qubit in calibration.qubits.items():
        if name not in switched:
            channels[name, "xy"] = qubit.channels or ((next(free),) if traits.has_mixers else (next(free), next(free)))
    for name, qubit in calibration.qubits.items():
        if qubit.z:
            channels[name, "z"] = (qubit.z_channel or next(free),)
    return channels


def _drive_line(
    calibration: Calibration, name: str, channels: tuple[int, ...], traits: ControllerTraits, warnings: list[str]
) -> AnalogLine:
    qubit = calibration.qubits[name]
    if traits.has_mixers and len(channels) == 2:
        raise InputError(f"qubits.{name}.channels: each output of the {traits.name} has its own mixer. Give one.")
    if qubit.mixer != Mixer() and not traits.applies_mixer:
        warnings.append(
            f"qubits.{name}.mixer is not applied on the {traits.name}. Its own mixer correction stays as you set it."
        )
    drives_directly = len(channels) == 1 and not traits.has_mixers
    conjugate = drives_directly if qubit.conjugate is None else qubit.conjugate
    delay = traits.ticks(qubit.delay, f"qubits.{name}.delay", warnings)
    return AnalogLine(name, "xy", channels, qubit.intermediate_frequency, conjugate, delay)


def _check_channels(lines: list[AnalogLine], traits: ControllerTraits) -> None:
    users: dict[int, str] = {}
    for line in lines:
        key = f"qubits.{line.qubit}.{'channels' if line.axis == 'xy' else 'z_channel'}"
        for number in line.channels:
            if number > traits.channels:
                raise InputError(
                    f"{key}: the line is on channel {number}, but the {traits.name} has {traits.channels} analog "
                    "channels. Set this key, or use fewer qubits."
                )
            if number in users:
                raise InputError(f"{key}: channel {number} is already in {users[number]}. Give each line its own.")
            users[number] = key


def _readout_lines(calibration: Calibration, qubits: tuple[str, ...], warnings: list[str]) -> list[AnalogLine]:
    """None if the qubits have no readout pulse, for then something else reads them."""
    silent = [name for name in qubits if calibration.qubits[name].readout.amplitude is None]
    if len(silent) == len(qubits):
        return []
    if silent:
        raise InputError(f"qubits.{silent[0]}.readout.amplitude is missing. Give it for all qubits that play, or none.")
    total = sum(calibration.qubits[name].readout.amplitude or 0 for name in qubits)
    if total > 1:
        raise InputError(
            f"the readout pulses of {listing(qubits)} share an output, and add up to {total:.3g} of its full scale. "
            "Lower each readout.amplitude until they add up to at most 1."
        )
    chains = {name: readout_chain(calibration, name) for name in qubits}
    if len({chain.intermediate_frequency for chain in chains.values()}) < len(chains):
        problem = (
            "qubits that share a readout line cannot be told apart at one frequency. Give each its own "
            "controller.readout.NAME.intermediate_frequency."
        )
        # Without thresholds, the results are never taken for the qubits' states.
        if all(chain.threshold is not None for chain in chains.values()):
            raise InputError(problem)
        warnings.append(problem)
    return [AnalogLine(name, "readout", (), chain.intermediate_frequency) for name, chain in chains.items()]


def digital_lines(calibration: Calibration, traits: ControllerTraits, warnings: list[str]) -> list[DigitalLine]:
    """Markers and phase switches. Only readout markers may share an output, as a counter's gates do."""
    switches = calibration.controller.phase_switches
    if switches and not traits.takes_phase_switches:
        raise InputError(f"controller.phase_switches: the {traits.name} plays phases as I and Q. Remove them.")
    sources: list[tuple[str, str, Marker | PhaseSwitch]] = []
    for name, marker in calibration.markers.items():
        _check_marker(name, marker, traits, warnings)
        sources.append((f"markers.{name}", f"markers/{name}", marker))
    for number, switch in enumerate(switches):
        sources.append((f"controller.phase_switches[{number}]", f"phase_switches/{number}", switch))
    lines: dict[int, DigitalLine] = {}
    for key, name, source in sources:
        outputs = traits.digital_channels
        if source.channel not in outputs:
            raise InputError(
                f"{key}: the {traits.name} has no digital output {source.channel}. Use {outputs[0]} to {outputs[-1]}."
            )
        traits.ticks(source.delay, f"{key}.delay", warnings)
        line = lines.get(source.channel, DigitalLine(name, source.channel, source.invert, ()))
        together = (*line.sources, source)
        all_readout = all(isinstance(other, Marker) and other.kind == "readout" for other in together)
        if line.sources and not (all_readout and source.invert == line.invert):
            raise InputError(
                f"{key}: channel {source.channel} already carries {line.name}. Give each its own channel. Only "
                "readout markers with the same `invert` can share one."
            )
        lines[source.channel] = line._replace(sources=together)
    return list(lines.values())


def _check_marker(name: str, marker: Marker, traits: ControllerTraits, warnings: list[str]) -> None:
    if marker.marker != 1:
        raise InputError(
            f"markers.{name}.marker = {marker.marker}: on the {traits.name}, `channel` alone numbers the digital "
            "outputs. Remove `marker`, and give each marker its own channel."
        )
    if marker.high is not None:
        raise InputError(
            f"markers.{name}: the digital outputs of the {traits.name} have fixed levels. Remove low and high."
        )
    for key in ("duration", "before", "after"):
        time = getattr(marker, key) or 0.0
        if abs(time * traits.sample_rate - round(time * traits.sample_rate)) > _ON_A_TICK:
            warnings.append(f"markers.{name}.{key} is rounded up to a multiple of {seconds(1 / traits.sample_rate)}.")


def check_settings(calibration: Calibration, traits: ControllerTraits, warnings: list[str]) -> None:
    """Refuse wiring that names no qubit of the calibration, and point out settings that only an AWG obeys."""
    settings = calibration.controller
    named = [("controller.readout", name) for name in settings.readout]
    named += [("controller.phase_switches", switch.qubit) for switch in settings.phase_switches if switch.qubit]
    for marker_name, marker in calibration.markers.items():
        named += [(f"markers.{marker_name}", name) for name in marker.qubits or ()]
    for key, name in named:
        if name not in calibration.qubits:
            raise InputError(f"{key}: there is no qubit {brief(name)}. {nearest(name, calibration.qubits)}")
    unused = set(calibration.awg.model_dump(exclude_defaults=True)) - {"max_voltage", "high_impedance"}
    if unused:
        keys = listing(f"awg.{key}" for key in sorted(unused))
        warnings.append(f"{keys}: not applied on the {traits.name}. Amplitudes are shares of its own full scale.")


def check_voltage(calibration: Calibration, line: AnalogLine, peak_volts: float) -> None:
    """Refuse a line whose peak into 50 ohm is above the calibration's `max_voltage`."""
    settings = calibration.awg
    caps = [settings.max_voltage]
    caps += [settings.channels[number].max_voltage for number in line.channels if number in settings.channels]
    at_the_load = peak_volts * (2 if settings.high_impedance else 1)
    for cap in caps:
        if cap is not None and at_the_load > cap:
            raise InputError(
                f"{line.name} peaks at {format_quantity(at_the_load, 'V')}, above awg.max_voltage = "
                f"{format_quantity(cap, 'V')}. Calibrate weaker pulses, or raise the cap."
            )
