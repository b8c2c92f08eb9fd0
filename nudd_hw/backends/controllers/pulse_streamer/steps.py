"""A sweep as the levels of a Pulse Streamer's ten outputs, and as its list of steps."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.controllers.layout import LinePulse, SweepLayout, lay_out, line_samples
from nudd_hw.backends.controllers.wiring import AnalogLine, ControllerTraits, check_voltage
from nudd_hw.errors import InputError, located
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.wiring import Mixer

# From Swabian Instruments' data sheet and client: the analog outputs have 14 bits over +-1 V, at 125 MS/s.
ANALOG_STEP = 8
DAC_STEP = 2 / 2**14
MAX_STEPS = 2_000_000
_LONGEST_STEP = 2**32 - 1
# Six decimals of a volt are far below the DAC's step.
_DECIMALS = 6

PULSE_STREAMER = ControllerTraits(
    "Pulse Streamer",
    sample_rate=1e9,
    channels=2,
    digital_channels=range(8),
    highest_frequency=50e6,
    grid=ANALOG_STEP,
    analog_step=ANALOG_STEP,
    # 2 ns on most units, and 3 ns on one hardware version.
    shortest_gate=3,
    applies_mixer=True,
    takes_phase_switches=True,
)

# Nanoseconds, the digital outputs that are high, and the volts of the analog outputs 0 and 1.
StreamerStep = tuple[int, list[int], float, float]


class OutputLevels(NamedTuple):
    """One output: it rests at `idle`, and takes `levels[k]` at `ticks[k]`. Of two at one tick, the later holds."""

    idle: float
    ticks: Array
    levels: Array

    def at(self, ticks: Array) -> Array:
        return np.asarray(np.append(self.idle, self.levels)[np.searchsorted(self.ticks, ticks, side="right")])


_UNUSED = OutputLevels(0.0, np.zeros(0, dtype=np.int64), np.zeros(0))


@dataclass(frozen=True, eq=False)
class StreamerProgram:
    """One pass over the sweep. Step k starts at `ticks[k]`. The outputs are by the numbers on the front panel."""

    layout: SweepLayout
    digital: dict[int, OutputLevels]
    analog: tuple[OutputLevels, OutputLevels]
    ticks: Array
    warnings: tuple[str, ...]

    @property
    def durations(self) -> Array:
        return np.diff(self.ticks, append=self.layout.length)

    @property
    def idle_state(self) -> tuple[list[int], float, float]:
        high = [channel for channel, output in self.digital.items() if output.idle]
        return high, self.analog[0].idle, self.analog[1].idle

    def steps(self) -> list[StreamerStep]:
        masks = np.zeros(len(self.ticks), dtype=int)
        for channel, output in self.digital.items():
            masks |= output.at(self.ticks).astype(int) << channel
        high = {mask: _set_bits(mask) for mask in np.unique(masks).tolist()}
        volts = [output.at(self.ticks).tolist() for output in self.analog]
        return list(zip(self.durations.tolist(), [high[mask] for mask in masks.tolist()], *volts, strict=True))


def _set_bits(mask: int) -> list[int]:
    return [channel for channel in PULSE_STREAMER.digital_channels if mask >> channel & 1]


def streamer_program(schedules: list[Schedule], shots: int | None) -> StreamerProgram:
    layout = lay_out(schedules, shots, PULSE_STREAMER)
    warnings = list(layout.warnings)
    digital = {}
    for gate in layout.digital:
        edges = layout.edges(gate)
        is_active = np.arange(len(edges)) % 2 == 0
        digital[gate.channel] = OutputLevels(float(gate.invert), edges, (is_active != gate.invert).astype(float))
    analog = [_UNUSED, _UNUSED]
    with located(layout.calibration.place):
        for line in layout.analog:
            for channel, output in zip(line.channels, _analog_outputs(layout, line, warnings), strict=False):
                _check_volts(layout, line, output)
                analog[channel - 1] = output
    ticks = _step_starts([*digital.values(), *analog], layout.length)
    return StreamerProgram(layout, digital, (analog[0], analog[1]), ticks, tuple(warnings))


def mixer_of(layout: SweepLayout, line: AnalogLine) -> Mixer:
    return layout.calibration.qubits[line.qubit].mixer if line.axis == "xy" else Mixer()


def pulse_volts(layout: SweepLayout, line: AnalogLine, pulse: LinePulse) -> Array:
    """I + iQ above the mixer's offsets, for each 8 ns: the envelope's mean, with the carrier at the middle."""
    means = line_samples(line, pulse.waveform, pulse.phase).reshape(-1, ANALOG_STEP).mean(axis=1)
    middles = pulse.start - layout.lead - line.delay + ANALOG_STEP * np.arange(len(means)) + (ANALOG_STEP - 1) / 2
    signal = means * np.exp(1j * math.tau * line.frequency * 1e-9 * middles)
    mixer = mixer_of(layout, line)
    in_phase = signal.real + signal.imag * math.tan(mixer.skew)
    if len(line.channels) == 1:
        return np.asarray(in_phase, dtype=complex)
    return np.asarray(in_phase + 1j * signal.imag * mixer.gain / math.cos(mixer.skew))


def _analog_outputs(layout: SweepLayout, line: AnalogLine, warnings: list[str]) -> tuple[OutputLevels, OutputLevels]:
    ticks, volts, count = [_UNUSED.ticks], [np.zeros(0, dtype=complex)], 0
    for point in layout.points:
        for pulse in layout.pulses(line, point):
            if pulse.start % ANALOG_STEP or pulse.waveform.length % ANALOG_STEP:
                raise InputError(
                    f"{line.name} has a pulse off the {ANALOG_STEP} ns grid of the analog outputs. Use the backend "
                    f'"pulse-streamer", and delays of analog lines that differ by multiples of {ANALOG_STEP} ns. '
                    "Only phase switches can start on any nanosecond."
                )
            levels = np.append(pulse_volts(layout, line, pulse), 0).round(_DECIMALS)
            changes = np.flatnonzero(np.diff(levels, prepend=np.nan) != 0)
            ticks.append(point.start + pulse.start + ANALOG_STEP * changes)
            volts.append(levels[changes])
            # The return to zero is no step if the next pulse follows at once.
            count += len(changes) - 1
            _check_steps(count)
    if any(map(_is_shaped, {waveform for waveform, _ in layout.shapes(line)})):
        warnings.append(
            f"the analog outputs change every {ANALOG_STEP} ns, so the shaped pulses of {line.name} are played as "
            "steps of their mean. Their areas are kept."
        )
    mixer, all_ticks, all_volts = mixer_of(layout, line), np.concatenate(ticks), np.concatenate(volts)
    return (
        OutputLevels(mixer.offset_i, all_ticks, (all_volts.real + mixer.offset_i).round(_DECIMALS) + 0.0),
        OutputLevels(mixer.offset_q, all_ticks, (all_volts.imag + mixer.offset_q).round(_DECIMALS) + 0.0),
    )


def _is_shaped(waveform: Waveform) -> bool:
    envelope = waveform.envelope()
    return bool((envelope != envelope[0]).any())


def _check_volts(layout: SweepLayout, line: AnalogLine, output: OutputLevels) -> None:
    peak = float(np.abs(output.levels).max(initial=abs(output.idle)))
    if peak > 1:
        raise InputError(
            f"with its mixer correction, {line.name} peaks at {peak:.4g} V, above the 1 V of the analog outputs. "
            "Calibrate a longer, weaker pulse."
        )
    check_voltage(layout.calibration, line, peak)


def _step_starts(outputs: list[OutputLevels], length: int) -> Array:
    """Where any output changes, and where a step would outlast its 32-bit counter."""
    candidates = np.unique(np.concatenate([[0], *(output.ticks for output in outputs)]))
    changes = candidates == 0
    for output in outputs:
        changes |= output.at(candidates) != output.at(candidates - 1)
    ticks = candidates[changes]
    ends = np.append(ticks[1:], length)
    steps_between_changes = (ends - ticks + _LONGEST_STEP - 1) // _LONGEST_STEP
    _check_steps(int(steps_between_changes.sum()))
    too_long = np.flatnonzero(ends - ticks > _LONGEST_STEP)
    splits = [np.arange(ticks[k] + _LONGEST_STEP, ends[k], _LONGEST_STEP) for k in too_long]
    return np.sort(np.concatenate([ticks, *splits]))


def _check_steps(count: int) -> None:
    if count > MAX_STEPS:
        raise InputError(
            f"the sweep needs more than the {MAX_STEPS:,} steps that a Pulse Streamer holds. Split the sweep, or use "
            "square pulses and no intermediate_frequency, which take the fewest."
        )
