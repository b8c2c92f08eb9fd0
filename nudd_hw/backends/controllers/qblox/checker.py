"""A program through Qblox's assembler, and played by the independent q1simulator."""

import io
import math
import re
import secrets
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.controllers.layout import LinePulse, SweepLayout, line_samples
from nudd_hw.backends.controllers.playback import analog_error, check_gate, check_ticks, mismatch
from nudd_hw.backends.controllers.qblox.cluster import assembler_starts, in_scratch_folder, play
from nudd_hw.backends.controllers.qblox.program import MODULATION_GAIN, QbloxProgram, SequencerProgram
from nudd_hw.backends.controllers.qblox.sequences import OUTPUTS_PER_QCM, marker_levels, played_frequency
from nudd_hw.backends.controllers.wiring import AnalogLine, DigitalLine
from nudd_hw.errors import NuddError, listing

_DAC_STEP = 2**-15
# q1simulator truncates three times on the way to its output, by up to one step each.
_ALLOWED_STEPS = 3
_NO_LIMIT = 2**62
_QT_LIBRARIES = "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon0"


def assemble(program: QbloxProgram) -> bool:
    """Each sequence through the assembler of a dummy cluster, which opens no connection. False if it cannot start."""
    from qblox_instruments import Cluster, ClusterType

    slots = {"QCM": 1, "QRM": 2}
    modules = {slots["QCM"]: ClusterType.CLUSTER_QCM, slots["QRM"]: ClusterType.CLUSTER_QRM}
    # The library prints the assembler's log when it fails.
    with in_scratch_folder(), redirect_stdout(io.StringIO()) as log:
        cluster = Cluster(f"nudd_{secrets.token_hex(4)}", dummy_cfg=modules)
        try:
            sequencers = {name: cluster.get_connected_modules()[slot].sequencers[0] for name, slot in slots.items()}
            if not assembler_starts(sequencers["QCM"]):
                return False
            for part in program.sequencers:
                try:
                    sequencers[part.module_type].sequence(part.sequence)
                except RuntimeError:
                    reason = " ".join(log.getvalue().split())[-300:]
                    raise mismatch(f"Qblox's assembler refuses the program of {part.line.name} ({reason})") from None
        finally:
            cluster.close()
    return True


def simulate(program: QbloxProgram) -> float:
    """The playback's largest error in DAC steps. Each sequencer plays alone, and all must keep the same time."""
    try:
        from q1simulator import Q1Simulator
    except ImportError as error:
        raise NuddError(
            f"q1simulator cannot load Qt ({error}). On Debian or Ubuntu, run: apt-get install {_QT_LIBRARIES}"
        ) from None
    layout, errors, timings = program.layout, [0.0], set()
    for part in program.sequencers:
        # The simulator prints its remarks, which would land among our JSON.
        with redirect_stdout(io.StringIO()):
            simulator = Q1Simulator(f"nudd_{secrets.token_hex(4)}", n_sequencers=1, sim_type=part.module_type)
            sequencer = simulator.sequencers[0]
            sequencer.config("max_core_cycles", _NO_LIMIT)
            recorder = _Recorder(sequencer.rt_renderer)
            faults = play([(_triggered_at_once(part), sequencer)], math.inf)
        if faults:
            raise mismatch(listing(faults))
        # The sweep is the last thing that a program plays.
        end = sequencer.get_simulation_end_time()
        start = end - layout.shots * layout.length
        timings.add(end)
        if isinstance(part.line, DigitalLine):
            check_gate(layout, part.line, _marker_edges(sequencer.rt_renderer, part.line, start))
            continue
        stretches = ((tick - start, samples) for tick, samples in recorder.stretches(len(part.line.channels) == 1))
        wanted = partial(_wanted, layout, part.line)
        errors.append(
            analog_error(layout, part.line, stretches, wanted, dac_step=_DAC_STEP, allowed_steps=_ALLOWED_STEPS)
        )
        if part.line.axis == "readout":
            _check_acquisitions(program, part.line, sequencer.rt_renderer, start)
    if len(timings) > 1:
        raise mismatch("the sequencers do not end together")
    return max(errors)


def _triggered_at_once(part: SequencerProgram) -> SequencerProgram:
    """q1simulator has no trigger input."""
    text = re.sub(r"wait_trigger \d+,", "wait ", part.sequence["program"])
    return replace(part, sequence={**part.sequence, "program": text})


def _wanted(layout: SweepLayout, line: AnalogLine, pulse: LinePulse) -> Array:
    samples = line_samples(line, pulse.waveform, pulse.phase)
    if line.axis != "z":
        # A drive's carrier starts at the schedule's tick 0, and a readout's with its point.
        first = pulse.start - (layout.lead + line.delay if line.axis == "xy" else 0)
        turns = played_frequency(line) * 1e-9 * (first + np.arange(len(samples)))
        samples = samples * MODULATION_GAIN * np.exp(1j * math.tau * turns)
    return samples.real if len(line.channels) == 1 else samples


def _marker_edges(renderer: Any, line: DigitalLine, start: int) -> list[int]:
    """The simulator keeps two corners of each edge. An inverted line also rises to its idle level at the start."""
    corners = renderer.marker_out[(line.channel - 1) % OUTPUTS_PER_QCM][1::2]
    active = bool(marker_levels(line)[1])
    if corners and bool(corners[0][1]) != active:
        raise mismatch(f"{line.name} starts at the wrong level")
    return [tick + renderer.t_sync - start for tick, _ in corners]


def _check_acquisitions(program: QbloxProgram, line: AnalogLine, renderer: Any, start: int) -> None:
    layout = program.layout
    acquisitions = renderer.get_acquisition_list()[0]
    one_pass = np.array([point.start + point.readout + program.flights[line.qubit] for point in layout.points])
    ticks = [tick + renderer.t_sync - start for tick, _ in acquisitions]
    check_ticks(layout, f"the acquisition of {line.qubit}", ticks, one_pass)
    if any(index % len(one_pass) != number % len(one_pass) for number, (_, index) in enumerate(acquisitions)):
        raise mismatch(f"{line.qubit} is acquired into the wrong bin")


class _Recorder:
    """Lets the simulator compute samples only while a waveform or an offset is on, as seconds of zeros would not fit.

    It wraps `_render`, the one private name of q1simulator that is used, whose version the extra therefore pins.
    """

    def __init__(self, renderer: Any) -> None:
        self._renderer, self._render_all = renderer, renderer._render
        self._recorded: list[tuple[int, Array, Array]] = []
        renderer._render = self._render
        renderer.max_render_time = _NO_LIMIT

    def _render(self, duration: int) -> None:
        renderer = self._renderer
        start = renderer.time
        busy_until = start + int(duration) if renderer.settings.awg_offs.any() else max(renderer.waves_end)
        renderer.max_render_time = busy_until if busy_until > start else -1
        self._render_all(duration)
        renderer.max_render_time = _NO_LIMIT
        if renderer.out0:
            self._recorded.append((start, renderer.out0.pop(), renderer.out1.pop()))

    def stretches(self, only_i: bool) -> Iterator[tuple[int, Array]]:
        for start, in_phase, quadrature in self._recorded:
            yield start, (in_phase if only_i else in_phase + 1j * quadrature) * _DAC_STEP
