"""A Schedule as OpenQASM 3 with OpenPulse. It needs no Qiskit."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nudd_hw.backends.numbering import numbered, physical_indices
from nudd_hw.backends.qasm_text import comment, heading
from nudd_hw.errors import InputError
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule, require_product_state
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.profile import round_up

MAX_SAMPLES = 1_000_000
# Vendors define the waveform functions differently, so all but long flat pulses are written as samples.
_LONGEST_LISTED_SQUARE = 4096


class _PortFrame(NamedTuple):
    """A frame and its port. `frequency` is None where the calibration does not give it."""

    frame: str
    port: str
    frequency: float | None


@checked
def to_openpulse(schedule: Schedule) -> str:
    """A program that defines the schedule as the gate `nudd`, plays it, and measures if the schedule has a state.

    Args:
        schedule: One of the schedules that compile_spec returns.

    Returns:
        The text of an OpenQASM 3 program with OpenPulse. Its times are in ticks of the schedule's `dt`.

    Example:
        >>> import nudd_hw
        >>> sequence = {"moos": ["X"], "orders": [2], "duration": "2 us"}
        >>> spec = nudd_hw.Spec(sequence=sequence, calibration="transmon", backend="openpulse")
        >>> nudd_hw.to_openpulse(nudd_hw.compile_spec(spec)[0]).count("play(")
        2
    """
    require_product_state(schedule, "An OpenPulse program")
    qubits = physical_indices(schedule)
    drives = _drive_lines(schedule, qubits)
    readouts = _readout_lines(schedule, qubits) if schedule.state else []
    lines = list(drives.values())
    for tone, capture in readouts:
        lines += [tone, capture] if tone else [capture]
    operands = ", ".join(f"${qubit}" for qubit in qubits)
    end = schedule.length
    if readouts:
        end = round_up(end, math.lcm(schedule.profile.alignment, schedule.profile.acquire_alignment))
    plays: list[str] = []
    for (index, axis), line in drives.items():
        plays += _plays(schedule, index, axis, line.frame, end)
    program = [
        *heading(schedule),
        comment(f"a pulse at phase p is played with its frame at {'p' if _phase_sign(schedule) > 0 else '-p'}"),
        'defcalgrammar "openpulse";',
        *(f"input float {line.frame}_frequency;" for line in lines if line.frequency is None),
        *_block("cal", list(_declarations(schedule, lines))),
        *_block(f"defcal nudd {operands}", plays),
    ]
    for index, (tone, capture) in enumerate(readouts):
        body = _measurement(schedule, index, drives[index, "xy"], tone, capture)
        program += _block(f"defcal measure ${qubits[index]} -> bit", body)
    if readouts:
        program.append(f"bit[{len(qubits)}] meas;")
    program.append(f"nudd {operands};")
    program += [f"meas[{bit}] = measure ${qubits[bit]};" for bit in range(len(readouts))]
    return "\n".join(program) + "\n"


def files(schedules: list[Schedule]) -> dict[str, bytes | str]:
    names = numbered("schedule", len(schedules))
    return {f"{name}.qasm": to_openpulse(schedule) for name, schedule in zip(names, schedules, strict=True)}


def _block(opening: str, body: list[str]) -> list[str]:
    return [f"{opening} {{", *(f"    {line}" for line in body), "}"]


def _drive_lines(schedule: Schedule, qubits: list[int]) -> dict[tuple[int, str], _PortFrame]:
    """By (qubit's place in the schedule, axis). Physical Z pulses have a port with no carrier."""
    lines = {}
    for index, port in enumerate(physical_indices(schedule, "drive")):
        frequency = schedule.calibration.qubits[schedule.qubits[index]].frequency
        lines[index, "xy"] = _PortFrame(f"q{qubits[index]}_drive", f"d{port}", frequency)
    for index in sorted(set(schedule.table["qubit"][schedule.about_z(schedule.table)].tolist())):
        lines[index, "z"] = _PortFrame(f"q{qubits[index]}_z", f"u{physical_indices(schedule, 'control')[index]}", 0.0)
    return lines


def _readout_lines(schedule: Schedule, qubits: list[int]) -> list[tuple[_PortFrame | None, _PortFrame]]:
    """Each qubit's tone, if its readout has an amplitude, and its capture."""
    ports = zip(physical_indices(schedule, "measure"), physical_indices(schedule, "acquire"), strict=True)
    return [
        (
            _PortFrame(f"q{qubit}_tone", f"m{tone}", None)
            if schedule.calibration.qubits[name].readout.amplitude
            else None,
            _PortFrame(f"q{qubit}_capture", f"a{capture}", None),
        )
        for name, qubit, (tone, capture) in zip(schedule.qubits, qubits, ports, strict=True)
    ]


def _declarations(schedule: Schedule, lines: list[_PortFrame]) -> Iterator[str]:
    waveforms = {shape: schedule.waveforms[shape] for shape in sorted(set(schedule.table["waveform"].tolist()))}
    if (samples := sum(w.length for w in waveforms.values() if not _is_constant(w))) > MAX_SAMPLES:
        raise InputError(
            f"the waveforms have {samples:,} samples, above the limit of {MAX_SAMPLES:,} for an OpenPulse file. "
            "Use a profile with a longer dt."
        )
    if any(map(_is_constant, waveforms.values())) or any(line.frame.endswith("_tone") for line in lines):
        yield "extern constant(complex[float[64]], duration) -> waveform;"
    if schedule.state:
        yield "extern capture(frame, duration) -> bit;"
    for line in lines:
        yield f"port {line.port};"
    for line in lines:
        frequency = f"{line.frame}_frequency" if line.frequency is None else repr(line.frequency)
        yield f"frame {line.frame} = newframe({line.port}, {frequency}, 0.0);"
    for shape, waveform in waveforms.items():
        yield f"waveform w{shape} = {_waveform(waveform)};"


def _is_constant(waveform: Waveform) -> bool:
    return waveform.shape == "square" and waveform.length > _LONGEST_LISTED_SQUARE


def _waveform(waveform: Waveform) -> str:
    """On the carrier exp(+i 2 pi f t), DRAG needs the conjugate envelope. That is also what Qiskit's Drag holds."""
    if _is_constant(waveform):
        return f"constant({waveform.amplitude!r}, {waveform.length}dt)"
    samples = waveform.envelope().conj().tolist()
    return "{" + ", ".join(f"{s.real:.15g}{s.imag:+.15g}im" if s.imag else repr(s.real) for s in samples) + "}"


def _phase_sign(schedule: Schedule) -> int:
    """OpenPulse makes rz(a) of shift_phase(-a), so a frame's phase is the pulse's.

    On its carrier, that is the mirror image of the qubit's own frame, which changes no product of turns about axes in
    the xy plane and half turns about Z. It would change any other pulse, so those take the qubit's own sense.
    """
    angles = schedule.table["angle"]
    return 1 if angles.all() and np.allclose(angles[schedule.about_z(schedule.table)], math.pi) else -1


def _plays(schedule: Schedule, index: int, axis: str, frame: str, end: int) -> Iterator[str]:
    """Phases are shifted and never set: set_phase would also discard what the carrier has gathered."""
    rows = schedule.rows_of(index)
    rows = rows[schedule.about_z(rows) == (axis == "z")][["start", "length", "phase", "waveform"]].tolist()
    now, turned, sign = 0, 0.0, _phase_sign(schedule)
    last_phase = -schedule.frames[index] if axis == "xy" else 0.0  # The frame that the user's next pulses need.
    for start, length, phase, shape in [*rows, (end, 0, last_phase, None)]:
        if start > now:
            yield f"delay[{start - now}dt] {frame};"
        if shift := math.remainder(sign * (phase - turned), math.tau):
            yield f"shift_phase({frame}, {shift!r});"
        if shape is not None:
            yield f"play({frame}, w{shape});"
        now, turned = start + length, phase


def _measurement(
    schedule: Schedule, index: int, drive: _PortFrame, tone: _PortFrame | None, capture: _PortFrame
) -> list[str]:
    readout, profile = schedule.calibration.qubits[schedule.qubits[index]].readout, schedule.profile
    length = round_up(max(round(readout.duration / schedule.dt), profile.min_length), profile.granularity)
    played = [f"play({tone.frame}, constant({readout.amplitude!r}, {length}dt));"] if tone else []
    frames = ", ".join(line.frame for line in (drive, tone, capture) if line)
    return [f"barrier {frames};", *played, f"return capture({capture.frame}, {length}dt);"]
