"""What a stand-in played: compared with the schedule, and turned back into drives for the emulator."""

import math
from collections.abc import Iterator

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.playlist import Program
from nudd_hw.backends.awg.stand_in.instrument import ChannelPlayback, PlayedRun, Shot
from nudd_hw.errors import NuddError
from nudd_hw.schedule.plays import Play

# A pulse may pass through its resting level. A longer rest than this ends it.
_LONGEST_DIP = 16
# Settings go to the stand-in as text with 15 digits.
_SETTING_TOLERANCE = 1e-11


def largest_error(program: Program, shot: Shot) -> float:
    """In DAC steps of full scale, against the schedule's own pulses and not its segments. Raises if above one."""
    routing, signal = program.signal.routing, program.signal
    if sorted(shot) != [output.number for output in routing.outputs]:
        raise NuddError(f"channels {sorted(shot)} played, not {[output.number for output in routing.outputs]}")
    traces = [shot[output.number] for output in routing.outputs]
    for output, trace in zip(routing.outputs, traces, strict=True):
        found, wanted_settings = (trace.amplitude, trace.sample_rate), (output.set_amplitude, routing.sample_rate)
        if not np.allclose(found, wanted_settings, _SETTING_TOLERANCE, 0):
            raise NuddError(f"channel {output.number} played {trace.amplitude:g} V at {trace.sample_rate:.12g} S/s")
    if len({_step_lengths(trace) for trace in traces}) > 1:
        raise NuddError("the channels played steps of different lengths")
    codes = np.array([[output.top_code] for output in routing.outputs])
    to_full_scale = np.array([[output.set_amplitude / output.amplitude] for output in routing.outputs])
    tick, worst = -program.lead, 0.0
    for runs in zip(*([*trace.runs, trace.held] for trace in traces), strict=True):
        length, repeat = len(runs[0].samples), runs[0].repeat
        wanted = signal.render(tick, tick + length)
        errors = np.abs(np.array([run.samples for run in runs]) * to_full_scale - wanted.samples) * codes
        wanted_markers = 0 if wanted.markers is None else wanted.markers
        wrong = (errors > 1) | (np.array([run.markers for run in runs]) != wanted_markers)
        if wrong.any():
            row, at = np.unravel_index(wrong.argmax(), wrong.shape)
            raise NuddError(f"channel {routing.outputs[row].number} or its marker is wrong at tick {tick + at}")
        if repeat > 1 and not signal.repeats(tick, length, repeat):
            raise NuddError(f"the step that is repeated from tick {tick} covers a pulse or a marker's edge")
        tick, worst = tick + length * repeat, max(worst, float(errors.max()))
    if tick <= signal.last:
        raise NuddError(f"it ends at tick {tick - 1}, before the schedule does")
    return worst


def _step_lengths(trace: ChannelPlayback) -> tuple[tuple[int, int], ...]:
    return tuple((len(run.samples), run.repeat) for run in trace.runs)


def demodulate(program: Program, shot: Shot) -> list[Play]:
    """The drives, if the mixers and cables have just the faults that the calibration corrects.

    Each channel gives plays of its own, which add up where they overlap.
    """
    routing, qubits = program.signal.routing, program.schedule.qubits
    shared: dict[bytes, Array] = {}
    plays = []
    for (name, axis), line in routing.lines.items():
        for row in line.rows if name in qubits else ():
            output = routing.outputs[row]
            for start, burst in _bursts(shot[output.number]):
                values = burst * (shot[output.number].amplitude / output.amplitude)
                tick = start - program.lead - output.delay
                carrier = np.exp(1j * math.tau * line.turns(np.array([tick]))) * line.oscillation(len(values))
                alone = [values if other == row else np.zeros_like(values) for other in line.rows]
                drive = line.unmixed(alone) * carrier.conj()
                drive = drive.conj() if line.conjugate else drive
                # The emulator solves equal pulses once if they share their array.
                plays.append(Play(qubits.index(name), axis, tick, shared.setdefault(drive.tobytes(), drive)))
    return plays


def _bursts(trace: ChannelPlayback) -> Iterator[tuple[int, Array]]:
    """Where the channel leaves its resting level, and by how much."""
    start = 0
    for run in trace.runs:
        for offset, values in _moving_parts(run, trace.held.samples[0]):
            yield from ((start + turn * len(run.samples) + offset, values) for turn in range(run.repeat))
        start += len(run.samples) * run.repeat


def _moving_parts(run: PlayedRun, rest: float) -> Iterator[tuple[int, Array]]:
    moving = np.flatnonzero(run.samples != rest)
    if not len(moving):
        return
    after_a_rest = np.flatnonzero(np.diff(moving) > _LONGEST_DIP) + 1
    for part in np.split(moving, after_a_rest):
        yield int(part[0]), run.samples[part[0] : part[-1] + 1] - rest
