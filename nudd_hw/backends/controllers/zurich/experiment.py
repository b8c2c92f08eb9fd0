"""A sweep as a LabOne Q Experiment: a section for each point, inside the loop over shots."""

import re
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.controllers.layout import SweepLayout, SweepPoint, line_samples
from nudd_hw.backends.controllers.wiring import AnalogLine, readout_chain
from nudd_hw.backends.controllers.zurich.signals import acquire_path, logical_signals, sequencer_of, signal_path
from nudd_hw.errors import InputError
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.profile import round_up
from nudd_hw.units import format_quantity

# The instrument holds the level of a longer constant pulse, which then takes no memory.
_LONGEST_STORED_CONSTANT = 256


def laboneq_samples(line: AnalogLine, waveform: Waveform, phase: float) -> Array:
    """LabOne Q's carriers turn as exp(-i 2 pi f t), so its samples are the conjugates of ours, DRAG's part included."""
    samples = line_samples(line, waveform, phase)
    # Rounding error must not lift a pulse at full scale above it, which LabOne Q would answer by scaling all pulses.
    samples = samples / max(1.0, np.abs(samples).max())
    return np.asarray(samples.real if line.axis == "z" else samples.conj())


def _build_experiment(layout: SweepLayout, setup: Any) -> Any:
    from laboneq import simple as laboneq

    signals = logical_signals(layout, setup)
    experiment = laboneq.Experiment(
        uid="nudd", signals=[laboneq.ExperimentSignal(_uid(path), map_to=signal) for path, signal in signals.items()]
    )
    experiment.set_calibration(_calibration(layout))
    writer = _SectionWriter(layout, experiment, _holding_signals(layout, signals))
    # Each shot is kept, so that the raw results can be saved and the qubits' joint survival counted.
    with experiment.acquire_loop_rt(layout.shots, averaging_mode=laboneq.AveragingMode.SINGLE_SHOT, uid="shots"):
        for number, point in enumerate(layout.points):
            length = point.length / layout.traits.sample_rate
            with experiment.section(uid=f"point{number}", length=length, on_system_grid=True):
                writer.write(point)
    return experiment


def compile_sweep(layout: SweepLayout, setup: Any) -> Any:
    """Through LabOne Q and the SeqC compiler, which know the instrument's memory. It opens no connection."""
    from laboneq import simple as laboneq
    from laboneq.core.exceptions import LabOneQException

    try:
        return laboneq.compile_experiment(setup, _build_experiment(layout, setup), {"LOG_REPORT": False})
    except LabOneQException as error:
        raise InputError(_refusal(str(error), layout)) from None


def _refusal(message: str, layout: SweepLayout) -> str:
    """LabOne Q starts with general advice, and names the limit only at its end."""
    reason, _, context = message.removeprefix("LabOneQException: ").partition("Context:")
    if "To circumvent" in reason and context.strip():
        reason = re.split(r"ResourceLimitationError:|Compiler Error(?: \(line: \d+\))?:", context)[-1]
    reason = " ".join(reason.split())[:400].rstrip(".")
    remedy = _whole_cycles(layout) if "wave memory" not in reason else ""
    remedy = remedy or (
        "If memory is short, split the sweep, or copy the profile and set alignment = 16: each pulse is stored once "
        "for each of its offsets from that grid."
    )
    return f"LabOne Q cannot compile this sweep for the {layout.traits.name}: {reason}. {remedy}"


def _whole_cycles(layout: SweepLayout) -> str:
    """The remedy for the first schedule whose cycles lie differently on the grid, if there is one."""
    for schedule in (point.schedule for point in layout.points):
        ticks, cycles = schedule.window[1] - schedule.window[0], schedule.sequence.cycles
        if isinstance(cycles, int) and cycles > 1 and ticks % (step := cycles * layout.traits.grid):
            whole = format_quantity(round_up(ticks, step) * schedule.dt, "s", 12)
            return (
                f"Cycles become a short loop if each lasts a multiple of {layout.traits.grid} samples: in place of "
                f"{format_quantity(schedule.duration, 's', 7)}, use {whole}. Or split the sweep."
            )
    return ""


def _uid(path: str) -> str:
    return path.replace("/", "_")


def _calibration(layout: SweepLayout) -> Any:
    """Only what our calibration gives. All else stays as the device set-up has it."""
    from laboneq import simple as laboneq

    settings = {}
    for line in layout.analog:
        uid = _uid(signal_path(line))
        # In software, each pulse would be a waveform of its own. Readouts share a channel, and so need software.
        modulation = laboneq.ModulationType.SOFTWARE if line.axis == "readout" else laboneq.ModulationType.HARDWARE
        oscillator = laboneq.Oscillator(f"{uid}_carrier", line.frequency, modulation) if line.frequency else None
        settings[uid] = laboneq.SignalCalibration(oscillator=oscillator)
        if line.axis == "readout":
            flight = readout_chain(layout.calibration, line.qubit).time_of_flight
            settings[_uid(acquire_path(line.qubit))] = laboneq.SignalCalibration(
                oscillator=oscillator, port_delay=flight
            )
    return laboneq.Calibration(settings)


def _holding_signals(layout: SweepLayout, signals: dict[str, Any]) -> set[str]:
    """The signals whose pulses LabOne Q may compress. Where pulses overlap on a sequencer, it needs all or none so.

    Compressing costs instructions, so only sequencers with a long constant pulse or gate do it.
    """
    lengths = {}
    for line in layout.analog:
        if line.axis != "readout":
            squares = [waveform.length for waveform, _ in layout.shapes(line) if waveform.shape == "square"]
            lengths[signal_path(line)] = max(squares, default=0)
    for gate in layout.digital:
        lengths[gate.name] = int(np.diff(layout.edges(gate))[::2].max(initial=0))
    holding = {sequencer_of(signals[path]) for path in lengths if lengths[path] > _LONGEST_STORED_CONSTANT}
    return {path for path in lengths if sequencer_of(signals[path]) in holding}


class _SectionWriter:
    """Adds a point's delays and pulses to the open section. Equal pulses are one object."""

    def __init__(self, layout: SweepLayout, experiment: Any, holding: set[str]) -> None:
        from laboneq.simple import pulse_library

        self._layout, self._experiment, self._holding, self._library = layout, experiment, holding, pulse_library
        self._shaped: dict[tuple[AnalogLine, Waveform, float], Any] = {}
        self._constants: dict[tuple[str, int, complex], Any] = {}

    def write(self, point: SweepPoint) -> None:
        for line in self._layout.analog:
            path, reached = signal_path(line), 0
            for start, waveform, phase in self._layout.pulses(line, point):
                self._delay(path, start - reached)
                self._experiment.play(_uid(path), self._pulse(line, waveform, phase))
                reached = start + waveform.length
            if line.axis == "readout":
                path, length = acquire_path(line.qubit), self._layout.readout_pulses[line.qubit].length
                self._delay(path, point.readout)
                self._experiment.acquire(_uid(path), handle=line.qubit, kernel=self._constant(path, length, 1.0))
        for gate in self._layout.digital:
            reached = 0
            for start, end in point.edges[gate.name].reshape(-1, 2).tolist():
                self._delay(gate.name, start - reached)
                # A marker rides on a pulse, so this one is silent.
                silence = self._constant(gate.name, end - start, 0.0)
                self._experiment.play(_uid(gate.name), silence, marker={"marker1": {"enable": True}})
                reached = end

    def _delay(self, path: str, ticks: int) -> None:
        if ticks:
            self._experiment.delay(_uid(path), ticks / self._layout.traits.sample_rate)

    def _pulse(self, line: AnalogLine, waveform: Waveform, phase: float) -> Any:
        key, path = (line, waveform, phase), signal_path(line)
        if key not in self._shaped:
            samples = laboneq_samples(line, waveform, phase)
            if waveform.shape == "square":
                self._shaped[key] = self._constant(path, waveform.length, samples[0].item())
            else:
                uid = f"pulse{len(self._shaped)}"
                self._shaped[key] = self._library.sampled_pulse(samples, uid=uid, can_compress=path in self._holding)
        return self._shaped[key]

    def _constant(self, path: str, length: int, level: complex) -> Any:
        key = (path, length, level)
        if key not in self._constants:
            self._constants[key] = self._library.const(
                uid=f"constant{len(self._constants)}",
                length=length / self._layout.traits.sample_rate,
                amplitude=level,
                can_compress=path in self._holding,
            )
        return self._constants[key]
