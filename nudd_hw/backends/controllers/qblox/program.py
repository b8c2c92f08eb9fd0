"""A sweep on a cluster: which sequencer plays each line, with which sequence and settings."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nudd_hw.backends.controllers.layout import SweepLayout, lay_out, line_samples
from nudd_hw.backends.controllers.qblox.assembly import CYCLE
from nudd_hw.backends.controllers.qblox.sequences import (
    OUTPUTS_PER_QCM,
    QbloxSequence,
    drive_sequence,
    marker_sequence,
    played_frequency,
    readout_sequence,
)
from nudd_hw.backends.controllers.wiring import AnalogLine, ControllerTraits, DigitalLine, check_voltage, readout_chain
from nudd_hw.errors import InputError, listing, located
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.units import format_quantity

SEQUENCERS_PER_MODULE = 6
_OUTPUTS = 20 * OUTPUTS_PER_QCM
# Peak volts into 50 ohm at full scale.
_PEAK_VOLTS = {"QCM": 2.5, "QRM": 0.5}
# Modulation scales a line by this, so that I and Q at full scale cannot clip.
MODULATION_GAIN = math.sqrt(0.5)
# qblox-instruments gives 146 ns from a QRM's output back to its input. This is the next multiple of 4 ns.
_OWN_TIME_OF_FLIGHT = 148
_LONGEST_INTEGRATION = 2**24 - 4
# Frequencies within this share of each other differ only by floating-point error.
_SAME_FREQUENCY = 1e-14

QBLOX = ControllerTraits(
    "Qblox Cluster",
    sample_rate=1e9,
    channels=_OUTPUTS,
    digital_channels=range(1, _OUTPUTS + 1),
    highest_frequency=500e6,
    grid=CYCLE,
    # Room for the QRM's own time of flight and for a loop's jump. It also keeps acquisitions 300 ns apart.
    margin=400,
    # A marker's edge is two instructions.
    shortest_gate=2 * CYCLE,
    acquires=True,
)


@dataclass(frozen=True, eq=False)
class SequencerProgram:
    """What one sequencer plays. `module` counts the modules of its type from 0. `settings` are QCoDeS parameters."""

    line: AnalogLine | DigitalLine
    module_type: Literal["QCM", "QRM"]
    module: int
    sequencer: int
    settings: dict[str, bool | int | float | str]
    sequence: QbloxSequence


@dataclass(frozen=True, eq=False)
class QbloxProgram:
    """`flights` has, for each qubit that is read, the ticks from its readout pulse to its acquisition."""

    layout: SweepLayout
    sequencers: tuple[SequencerProgram, ...]
    flights: dict[str, int]
    warnings: tuple[str, ...]


def qblox_program(schedules: list[Schedule], shots: int | None) -> QbloxProgram:
    layout = lay_out(schedules, shots, QBLOX)
    warnings = list(layout.warnings)
    sequencers: list[SequencerProgram] = []
    flights = {}
    with located(layout.calibration.place):
        _check_readouts(layout)
        for line in layout.analog:
            if not math.isclose(played_frequency(line), line.frequency, rel_tol=_SAME_FREQUENCY):
                played = format_quantity(played_frequency(line), "Hz", 12)
                warnings.append(f"the carrier of {line.name} is played as {played}: the NCO has steps of 0.25 Hz.")
            with located(line.name):
                if line.axis == "readout":
                    flights[line.qubit] = _flight(layout, line, warnings)
                    sequencers.append(_readout(layout, line, flights[line.qubit]))
                else:
                    sequencers.append(_drive(layout, line))
        for marker in layout.digital:
            with located(marker.name):
                sequencers.append(_marker(layout, marker, sequencers))
    return QbloxProgram(layout, tuple(sequencers), flights, tuple(warnings))


def _drive(layout: SweepLayout, line: AnalogLine) -> SequencerProgram:
    """A line's sequencer has the number of its first output, so that it stays the same from sweep to sweep."""
    module, first_output = divmod(line.channels[0] - 1, OUTPUTS_PER_QCM)
    settings: dict[str, bool | int | float | str] = {
        "mod_en_awg": line.axis == "xy",
        "nco_freq": played_frequency(line),
    }
    for channel, path in zip(line.channels, "IQ", strict=False):
        own_module, output = divmod(channel - 1, OUTPUTS_PER_QCM)
        if own_module != module:
            raise InputError(f"channels {listing(line.channels)} are on two QCMs. Put I and Q on one.")
        settings[f"connect_out{output}"] = path
    peak = max((np.abs(line_samples(line, *shape)).max() for shape in layout.shapes(line)), default=0.0)
    gain = MODULATION_GAIN if line.axis == "xy" else 1.0
    check_voltage(layout.calibration, line, peak * gain * _PEAK_VOLTS["QCM"])
    return SequencerProgram(line, "QCM", module, first_output, settings, drive_sequence(layout, line))


def _marker(layout: SweepLayout, line: DigitalLine, others: list[SequencerProgram]) -> SequencerProgram:
    """Each marker has a sequencer of its own, so that its edges may fall anywhere among the pulses."""
    module = (line.channel - 1) // OUTPUTS_PER_QCM
    taken = {other.sequencer for other in others if (other.module_type, other.module) == ("QCM", module)}
    free = set(range(SEQUENCERS_PER_MODULE)) - taken
    if not free:
        raise InputError(
            f"each line and marker takes a sequencer, and all {SEQUENCERS_PER_MODULE} of this QCM are in use. "
            "Move the marker to another QCM."
        )
    return SequencerProgram(line, "QCM", module, max(free), {"mod_en_awg": False}, marker_sequence(layout, line))


def _flight(layout: SweepLayout, line: AnalogLine, warnings: list[str]) -> int:
    time = readout_chain(layout.calibration, line.qubit).time_of_flight
    if time is None:
        return _OWN_TIME_OF_FLIGHT
    return QBLOX.ticks(time, f"controller.readout.{line.qubit}.time_of_flight", warnings, CYCLE)


def _readout(layout: SweepLayout, line: AnalogLine, flight: int) -> SequencerProgram:
    chain, pulse = readout_chain(layout.calibration, line.qubit), layout.readout_pulses[line.qubit]
    if pulse.length > _LONGEST_INTEGRATION:
        raise InputError("a QRM integrates for at most 16.7 ms. Shorten readout.duration.")
    together = sum(other.amplitude for other in layout.readout_pulses.values())
    check_voltage(layout.calibration, line, together * MODULATION_GAIN * _PEAK_VOLTS["QRM"])
    settings: dict[str, bool | int | float | str] = {
        "mod_en_awg": True,
        "demod_en_acq": True,
        "nco_freq": played_frequency(line),
        "connect_out0": "I",
        "connect_out1": "Q",
        "connect_acq_I": "in0",
        "connect_acq_Q": "in1",
        "integration_length_acq": pulse.length,
        "thresholded_acq_rotation": math.degrees(chain.rotation) % 360,
        "thresholded_acq_threshold": chain.threshold or 0.0,
    }
    number = list(layout.readout_pulses).index(line.qubit)
    return SequencerProgram(line, "QRM", 0, number, settings, readout_sequence(layout, line, flight))


def _check_readouts(layout: SweepLayout) -> None:
    read = [line for line in layout.analog if line.axis == "readout"]
    if len(read) > SEQUENCERS_PER_MODULE:
        raise InputError(
            f"{len(read)} qubits have a readout pulse, and one QRM reads {SEQUENCERS_PER_MODULE}. Use fewer qubits, "
            "or remove each readout.amplitude and read them with a program of your own."
        )
