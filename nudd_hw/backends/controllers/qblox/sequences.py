"""One line of a sweep as the dictionary that a Qblox sequencer takes: waveforms, acquisitions and a program."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.controllers.layout import LinePulse, SweepLayout, SweepPoint, line_samples
from nudd_hw.backends.controllers.qblox.assembly import (
    BIN_REGISTER,
    CYCLE,
    ProgramFrame,
    Q1Instruction,
    TimedPoint,
    write_program,
)
from nudd_hw.backends.controllers.wiring import AnalogLine, DigitalLine
from nudd_hw.errors import InputError
from nudd_hw.schedule.rows import DECOUPLE
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.version import VERSION

QbloxSequence = dict[str, Any]

# A sequencer's limits, from Qblox's documentation.
QCM_INSTRUCTIONS = 16_384
QRM_INSTRUCTIONS = 12_288
WAVEFORM_SAMPLES = 16_384
WAVEFORM_COUNT = 1_024
MAX_BINS = 131_072
FREQUENCY_STEPS_PER_HZ = 4
_PHASE_STEPS_PER_TURN = 10**9
_FULL_SCALE = 32_767

OUTPUTS_PER_QCM = 4
ACQUISITION = "shots"
# A longer square pulse is an offset, which takes no memory. Its end is still played as a waveform, so that the next
# pulse may follow at any distance.
_LONGEST_STORED_SQUARE = 256
_SQUARE_TAIL = 16
# When a point sets its carrier's phase, after resetting it at tick 0.
_PHASE_SET_AT = 16
_UPDATE = "upd_param "


def played_frequency(line: AnalogLine) -> float:
    return round(line.frequency * FREQUENCY_STEPS_PER_HZ) / FREQUENCY_STEPS_PER_HZ


def keeps_each_shot(layout: SweepLayout) -> bool:
    """The chance that several qubits all survive takes each shot's results. One qubit's are averaged in the QRM."""
    return len(layout.readout_pulses) > 1


def quiet_settings(idle_markers: int = 0) -> tuple[str, ...]:
    """They undo what an earlier program, or one that was stopped, has left in a sequencer."""
    return "set_awg_offs 0,0", f"set_awg_gain {_FULL_SCALE},{_FULL_SCALE}", f"set_mrk {idle_markers}"


def quiet_sequence(idle_markers: int) -> QbloxSequence:
    return _sequence("\n".join([*quiet_settings(idle_markers), f"upd_param {CYCLE}", "stop"]))


def marker_levels(line: DigitalLine) -> tuple[int, int]:
    """The arguments of `set_mrk` that make the line idle and active."""
    bit = 1 << (line.channel - 1) % OUTPUTS_PER_QCM
    return (bit, 0) if line.invert else (0, bit)


def marker_sequence(layout: SweepLayout, line: DigitalLine) -> QbloxSequence:
    idle, active = marker_levels(line)
    points = []
    for point in layout.points:
        instructions = [Q1Instruction(0, "wait ")]
        for number, tick in enumerate(point.edges[line.name].tolist()):
            instructions.append(Q1Instruction(tick, _UPDATE, (f"set_mrk {idle if number % 2 else active}",)))
        points.append(_timed_point(layout, point, instructions))
    return _sequence(write_program(points, _frame(layout, quiet_settings(idle)), QCM_INSTRUCTIONS))


def drive_sequence(layout: SweepLayout, line: AnalogLine) -> QbloxSequence:
    """Phases go into the samples, where they hold with modulation on or off. If those do not fit, the NCO sets them."""
    memory = _WaveformMemory(line, layout.shapes(line), phases_in_samples=True)
    if not memory.fits and line.axis == "xy":
        memory = _WaveformMemory(line, layout.shapes(line), phases_in_samples=False)
    if not memory.fits:
        raise InputError(
            f"the pulses take {memory.samples:,} samples in {len(memory.waveforms):,} waveforms, and a sequencer holds "
            f"{WAVEFORM_SAMPLES:,} in {WAVEFORM_COUNT:,}. Use shorter pulses, or square ones, which take no memory."
        )
    # The carrier's phase is zero at the schedule's tick 0, which comes later than its reset.
    early = -float(Fraction(played_frequency(line)) * (layout.lead + line.delay) / 10**9 % 1)
    points = []
    for point in layout.points:
        instructions = [
            Q1Instruction(0, _UPDATE, ("reset_ph",)),
            Q1Instruction(_PHASE_SET_AT, _UPDATE, (_set_phase(early),)),
        ]
        for pulse in layout.pulses(line, point):
            turns = (-pulse.phase if line.conjugate else pulse.phase) / math.tau
            settings = () if memory.phases_in_samples else (_set_phase(early + turns),)
            instructions += memory.instructions(pulse, settings)
        points.append(_timed_point(layout, point, instructions))
    frame = _frame(layout, (*quiet_settings(), _set_frequency(line)))
    return _sequence(write_program(points, frame, QCM_INSTRUCTIONS), memory.waveforms)


def readout_sequence(layout: SweepLayout, line: AnalogLine, flight: int) -> QbloxSequence:
    """Acquires `flight` ticks after each readout pulse starts, into one bin after another."""
    bins = len(layout.points) * (layout.shots if keeps_each_shot(layout) else 1)
    if bins > MAX_BINS:
        raise InputError(
            f"{bins:,} results are above the {MAX_BINS:,} bins of a sequencer: with several qubits, each shot is "
            f"kept. Use at most {MAX_BINS // len(layout.points):,} shots, or split the sweep."
        )
    memory = _WaveformMemory(line, layout.shapes(line), phases_in_samples=True)
    points = []
    for point in layout.points:
        (pulse,) = layout.pulses(line, point)
        instructions = [
            Q1Instruction(0, _UPDATE, ("reset_ph",)),
            *memory.instructions(pulse, ()),
            Q1Instruction(pulse.start + flight, f"acquire 0,{BIN_REGISTER},"),
        ]
        instructions.sort()
        # The next bin is counted up in the idle time at the point's end.
        counting = point.length - layout.traits.margin // 2
        instructions.append(Q1Instruction(counting, "wait ", (f"add {BIN_REGISTER},1,{BIN_REGISTER}",)))
        points.append(_timed_point(layout, point, instructions))
    first_bin = f"move 0,{BIN_REGISTER}"
    frame = _frame(layout, (*quiet_settings(), _set_frequency(line), first_bin))
    if not keeps_each_shot(layout):
        frame = frame._replace(each_pass=(first_bin,))
    sequence = _sequence(write_program(points, frame, QRM_INSTRUCTIONS), memory.waveforms)
    return {**sequence, "acquisitions": {ACQUISITION: {"num_bins": bins, "index": 0}}}


def _set_phase(turns: float) -> str:
    return f"set_ph {round(turns * _PHASE_STEPS_PER_TURN) % _PHASE_STEPS_PER_TURN}"


def _set_frequency(line: AnalogLine) -> str:
    return f"set_freq {round(line.frequency * FREQUENCY_STEPS_PER_HZ)}"


def _frame(layout: SweepLayout, setup: tuple[str, ...]) -> ProgramFrame:
    return ProgramFrame(layout.shots, layout.calibration.controller.wait_for_trigger, setup)


def _timed_point(layout: SweepLayout, point: SweepPoint, instructions: list[Q1Instruction]) -> TimedPoint:
    """From the first decoupling pulse to the last, nothing depends on the state that is prepared."""
    table = point.schedule.table
    starts = (layout.lead + table["start"][table["role"] == DECOUPLE]).tolist() or [0]
    return TimedPoint(instructions, point.length, (starts[0], starts[-1]))


def _sequence(program: str, waveforms: list[Array] | None = None) -> QbloxSequence:
    stored = {f"wave{index}": {"data": data.tolist(), "index": index} for index, data in enumerate(waveforms or [])}
    signed = program.replace("\n", f"  # nudd-hw {VERSION}\n", 1)
    return {"program": signed, "waveforms": stored, "weights": {}, "acquisitions": {}}


class _WaveformMemory:
    """The real waveforms that a line's pulses need. Equal ones are stored once."""

    def __init__(self, line: AnalogLine, shapes: set[tuple[Waveform, float]], phases_in_samples: bool) -> None:
        self.phases_in_samples = phases_in_samples
        self.waveforms: list[Array] = []
        self._indices: dict[bytes, int] = {}
        # By shape: its `play`, and for a long square pulse the offset that comes first.
        self._plays: dict[tuple[Waveform, float], tuple[str, str | None]] = {}
        # Sorted, so that the same inputs give the same file.
        for waveform, phase in sorted(shapes, key=lambda shape: (shape[0].length, shape[1], repr(shape[0]))):
            samples, offset = line_samples(line, waveform, phase if phases_in_samples else 0.0), None
            if waveform.shape == "square" and waveform.length > _LONGEST_STORED_SQUARE:
                level = samples[0] * _FULL_SCALE
                samples, offset = samples[:_SQUARE_TAIL], f"set_awg_offs {round(level.real)},{round(level.imag)}"
            play = f"play {self._index(samples.real)},{self._index(samples.imag)},"
            self._plays[waveform, phase] = play, offset

    def _index(self, values: Array) -> int:
        # Nine digits are far below the DAC's step. They drop floating-point error, so that equal waveforms are found.
        values = values.round(9) + 0.0
        if values.tobytes() not in self._indices:
            self._indices[values.tobytes()] = len(self.waveforms)
            self.waveforms.append(values)
        return self._indices[values.tobytes()]

    @property
    def samples(self) -> int:
        return int(np.sum([len(values) for values in self.waveforms]))

    @property
    def fits(self) -> bool:
        return self.samples <= WAVEFORM_SAMPLES and len(self.waveforms) <= WAVEFORM_COUNT

    def instructions(self, pulse: LinePulse, settings: tuple[str, ...]) -> list[Q1Instruction]:
        play, offset = self._plays[pulse.waveform, pulse.phase]
        if offset is None:
            return [Q1Instruction(pulse.start, play, settings)]
        tail = pulse.start + pulse.waveform.length - _SQUARE_TAIL
        return [
            Q1Instruction(pulse.start, _UPDATE, (*settings, offset)),
            Q1Instruction(tail, play, ("set_awg_offs 0,0",)),
        ]
