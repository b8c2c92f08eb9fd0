"""A compiled experiment, played by LabOne Q's output simulator."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.markers import merged
from nudd_hw.backends.controllers.layout import LinePulse, SweepLayout, line_samples
from nudd_hw.backends.controllers.playback import analog_error, check_gate, check_ticks
from nudd_hw.backends.controllers.wiring import AnalogLine
from nudd_hw.backends.controllers.zurich.signals import acquire_path, logical_signals, signal_path

# An HDAWG has 16 bits. The SHFs have 14, and are held to the same.
_DAC_STEP = 2**-15
# The simulator goes through all events for each stretch, so pulses this close, in samples, are fetched together.
_JOINED_GAP = 100_000
_LONGEST_STRETCH = 2_000_000
_SOUNDING = ("PLAY_WAVE", "PLAY_HOLD", "START_QA")


def simulate(layout: SweepLayout, compiled: Any) -> float:
    """The playback's largest error in DAC steps."""
    playback = _Playback(layout, compiled)
    errors = [0.0]
    checks = [(line, partial(_wanted_drive, line)) for line in layout.analog if line.axis != "readout"]
    if readouts := [line for line in layout.analog if line.axis == "readout"]:
        # They start together on one output, so the longest stands for all.
        longest = max(readouts, key=lambda line: layout.readout_pulses[line.qubit].length)
        checks.append((longest, partial(_wanted_readout, layout, readouts)))
        starts: list[int] = []
        for tick, output in playback.stretches(acquire_path(longest.qubit)):
            starts += (tick + np.flatnonzero(output.wave)).tolist()
        one_pass = np.array([point.start + point.readout for point in layout.points])
        check_ticks(layout, "the acquisition", starts, one_pass)
    for line, wanted in checks:
        played = ((tick, output.wave) for tick, output in playback.stretches(signal_path(line)))
        errors.append(analog_error(layout, line, played, wanted, dac_step=_DAC_STEP, allowed_steps=1))
    for gate in layout.digital:
        check_gate(layout, gate, playback.marker_edges(gate.name))
    return max(errors)


def _wanted_drive(line: AnalogLine, pulse: LinePulse) -> Array:
    """The simulator shows the conjugate of our signal, and leaves out the carrier of a hardware oscillator."""
    return np.asarray(line_samples(line, pulse.waveform, pulse.phase).conj())


def _wanted_readout(layout: SweepLayout, lines: list[AnalogLine], longest: LinePulse) -> Array:
    """All qubits' readout pulses, which share one output. Their carriers are in their samples, and turn as ours do."""
    total = np.zeros(longest.waveform.length, dtype=complex)
    for line in lines:
        pulse = layout.readout_pulses[line.qubit]
        turns = line.frequency / layout.traits.sample_rate * np.arange(pulse.length)
        total[: pulse.length] += pulse.amplitude * np.exp(1j * math.tau * turns)
    return total


class _Playback:
    """The simulated outputs wherever any sequencer plays a waveform. All else is silent."""

    def __init__(self, layout: SweepLayout, compiled: Any) -> None:
        from laboneq.simple import OutputSimulator
        from laboneq.simulator.seqc_parser import simulate as run_seqc

        self._rate = layout.traits.sample_rate
        self._signals = logical_signals(layout, compiled.device_setup)
        longest = 2 * layout.run_seconds + 1
        self._simulator = OutputSimulator(compiled, max_simulation_length=longest)
        spans = []
        for program in run_seqc(compiled, longest).values():
            shift = round(program.startup_delay * self._rate)
            for event in program.events:
                if event.operation.name in _SOUNDING and event.length_samples:
                    spans.append((event.start_samples + shift, event.start_samples + shift + event.length_samples))
        starts, ends = np.array(spans, dtype=np.int64).reshape(-1, 2).T
        starts, ends = merged(starts, ends + _JOINED_GAP)
        self._spans = list(zip(starts.tolist(), (ends - _JOINED_GAP).tolist(), strict=True))

    def stretches(self, path: str) -> Iterator[tuple[int, Any]]:
        channel = self._signals[path].physical_channel
        for start, end in self._spans:
            for first in range(start, end, _LONGEST_STRETCH):
                length = min(_LONGEST_STRETCH, end - first)
                output = self._simulator.get_snippet(channel, first / self._rate, length / self._rate, get_marker=True)
                if len(output.time):
                    yield round(output.time[0] * self._rate), output

    def marker_edges(self, path: str) -> list[int]:
        found = [np.zeros(0, dtype=np.int64)]
        for tick, output in self.stretches(path):
            is_high = output.marker == 1
            found.append(tick + np.flatnonzero(np.diff(is_high, prepend=False, append=False)))
        edges = np.concatenate(found)
        # A gate that runs over the end of a stretch is put together again.
        return list(np.column_stack(merged(edges[::2], edges[1::2])).ravel().tolist())
