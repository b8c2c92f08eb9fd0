"""A Schedule as a qiskit.pulse ScheduleBlock (Qiskit 1)."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nudd_hw.backends.numbering import physical_indices
from nudd_hw.extras import require
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule, require_product_state
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.profile import round_up


@contextmanager
def without_deprecations() -> Iterator[None]:
    """Qiskit 1.4 warns at every pulse object that Qiskit 2 drops the module."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("ignore", PendingDeprecationWarning)
        yield


def own_pulses(circuit: Any) -> dict[str, Any]:
    """The pulses that a circuit or DAG of Qiskit 1 brings along for its gates. Qiskit 2 has none."""
    with without_deprecations():
        return dict(getattr(circuit, "calibrations", {}))


@checked
def to_qiskit_pulse(schedule: Schedule, *, measure: bool = True) -> Any:
    """A schedule as a Qiskit 1 ScheduleBlock on the calibration's Qiskit channels, with every delay written out.

    Args:
        schedule: One of the schedules that compile_spec returns.
        measure: If true and the schedule has a state, it ends by acquiring its k-th qubit into memory slot k.

    Returns:
        A `qiskit.pulse.ScheduleBlock`, whose times are in ticks of the schedule's `dt`.

    Example:
        >>> import nudd_hw
        >>> sequence = {"moos": ["X"], "orders": [2], "duration": "2 us"}
        >>> spec = nudd_hw.Spec(sequence=sequence, calibration="transmon", backend="qiskit-pulse")
        >>> block = nudd_hw.to_qiskit_pulse(nudd_hw.compile_spec(spec)[0])
        >>> [channel.name for channel in block.channels]
        ['d0']
    """
    require("pulse", "A Qiskit pulse schedule")
    return pulse_block(schedule, measure=measure)


def pulse_block(schedule: Schedule, *, measure: bool) -> Any:
    from qiskit import pulse

    require_product_state(schedule, "A Qiskit pulse schedule")
    with without_deprecations():
        metadata = {"duration": schedule.duration, "dt": schedule.dt, "state": schedule.state}
        metadata |= {"series": schedule.series, "pulses": schedule.pulse_count}
        block = pulse.ScheduleBlock(name=schedule.sequence.label, metadata=metadata)
        shapes = [_shape(waveform, f"w{index}") for index, waveform in enumerate(schedule.waveforms)]
        for (qubit, axis), channel in drive_channels(schedule).items():
            for instruction in _channel_instructions(schedule, qubit, axis, channel, shapes):
                block.append(instruction, inplace=True)
        for instruction in _measurement(schedule) if measure and schedule.state else ():
            block.append(instruction, inplace=True)
    return block


def drive_channels(schedule: Schedule) -> dict[tuple[int, str], Any]:
    """The channel for each (qubit index, axis). Physical Z pulses go to a control channel."""
    from qiskit import pulse

    channels = {(k, "xy"): pulse.DriveChannel(index) for k, index in enumerate(physical_indices(schedule, "drive"))}
    with_z = sorted(set(schedule.table["qubit"][schedule.about_z(schedule.table)].tolist()))
    controls = physical_indices(schedule, "control") if with_z else []
    return channels | {(k, "z"): pulse.ControlChannel(controls[k]) for k in with_z}


def _shape(waveform: Waveform, name: str) -> Any:
    from qiskit import pulse

    length, amplitude = waveform.length, waveform.amplitude
    if waveform.shape == "square":
        return pulse.Constant(length, amplitude, name=name)
    if waveform.shape == "gaussian":
        return pulse.Gaussian(length, amplitude, waveform.sigma, name=name)
    if waveform.shape == "drag":
        return pulse.Drag(length, amplitude, waveform.sigma, waveform.beta, name=name)
    return pulse.Waveform(waveform.envelope().conj(), name=name)


def _channel_instructions(schedule: Schedule, qubit: int, axis: str, channel: Any, shapes: list[Any]) -> Iterator[Any]:
    """Qiskit's phase runs the other way: after ShiftPhase(pi / 2), an X pulse turns about -Y."""
    from qiskit import pulse

    rows = schedule.rows_of(qubit)
    rows = rows[schedule.about_z(rows) == (axis == "z")]
    plays = [(start, -phase, shapes[shape]) for start, phase, shape in rows[["start", "phase", "waveform"]].tolist()]
    # The channel ends in the frame that the user's next pulses need.
    end = (schedule.length, schedule.frames[qubit] if axis == "xy" else 0.0, None)
    now, frame = 0, 0.0
    for start, phase, shape in [*plays, end]:
        if start > now:
            yield pulse.Delay(start - now, channel)
        if shift := math.remainder(phase - frame, math.tau):
            yield pulse.ShiftPhase(shift, channel)
        if shape is not None:
            yield pulse.Play(shape, channel)
            now, frame = start + shape.duration, phase


def _measurement(schedule: Schedule) -> Iterator[Any]:
    from qiskit import pulse

    profile, names = schedule.profile, schedule.qubits
    start = round_up(schedule.length, math.lcm(profile.alignment, profile.acquire_alignment))
    readouts = [schedule.calibration.qubits[name].readout for name in names]
    acquires, tones = physical_indices(schedule, "acquire"), physical_indices(schedule, "measure")
    for slot, (readout, acquire, tone) in enumerate(zip(readouts, acquires, tones, strict=True)):
        length = round_up(max(round(readout.duration / schedule.dt), profile.min_length), profile.granularity)
        yield pulse.Delay(start, pulse.AcquireChannel(acquire))
        yield pulse.Acquire(length, pulse.AcquireChannel(acquire), pulse.MemorySlot(slot))
        if readout.amplitude:
            yield pulse.Delay(start, pulse.MeasureChannel(tone))
            yield pulse.Play(pulse.Constant(length, readout.amplitude, name="readout"), pulse.MeasureChannel(tone))


def files(schedules: list[Schedule]) -> dict[str, bytes | str]:
    from qiskit import qpy

    stream = io.BytesIO()
    with without_deprecations():
        qpy.dump([pulse_block(schedule, measure=True) for schedule in schedules], stream)
    return {"schedules.qpy": stream.getvalue()}
