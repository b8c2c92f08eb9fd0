"""A program in Swabian Instruments' client: as its Sequence, merged by it, and streamed through it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.controllers.layout import LinePulse, SweepLayout
from nudd_hw.backends.controllers.playback import analog_error, check_gate, mismatch
from nudd_hw.backends.controllers.pulse_streamer.steps import (
    ANALOG_STEP,
    DAC_STEP,
    PULSE_STREAMER,
    StreamerProgram,
    mixer_of,
    pulse_volts,
)
from nudd_hw.backends.controllers.running import require_methods, stopped_on_failure, wait_until
from nudd_hw.backends.controllers.wiring import AnalogLine

# The client sends 1 V as this number.
_CODES_PER_VOLT = 0x7FFF


def as_sequence(program: StreamerProgram) -> Any:
    """Every output is given for the whole length, since the client lets a short one hold its last level."""
    from pulsestreamer import Sequence

    sequence, durations = Sequence(), program.durations.tolist()
    for channel, output in program.digital.items():
        sequence.setDigital(channel, list(zip(durations, output.at(program.ticks).astype(int).tolist(), strict=True)))
    for channel, output in enumerate(program.analog):
        sequence.setAnalog(channel, list(zip(durations, output.at(program.ticks).tolist(), strict=True)))
    return sequence


def largest_error(layout: SweepLayout, sequence: Any) -> float:
    """Of the steps that the client would upload for one pass, in DAC steps."""
    durations, masks, *codes = np.array(sequence.getData(), dtype=np.int64).T
    starts = np.cumsum(durations) - durations
    if durations.sum() != layout.length:
        raise mismatch(f"the steps last {durations.sum():,} ns and not {layout.length:,}")
    for gate in layout.digital:
        is_active = (masks >> gate.channel & 1) != gate.invert
        check_gate(layout, gate, starts[np.diff(is_active, prepend=False)].tolist())
    errors = [0.0]
    for line in layout.analog:
        mixer = mixer_of(layout, line)
        volts = np.zeros(len(starts), dtype=complex)
        for channel, offset, axis in zip(line.channels, (mixer.offset_i, mixer.offset_q), (1, 1j), strict=False):
            volts += axis * (codes[channel - 1] / _CODES_PER_VOLT - offset)
        played, wanted = _stretches(starts, durations, volts), partial(_wanted, layout, line)
        errors.append(analog_error(layout, line, played, wanted, dac_step=DAC_STEP, allowed_steps=1))
    return max(errors)


def _stretches(starts: Array, durations: Array, volts: Array) -> Iterator[tuple[int, Array]]:
    for step in np.flatnonzero(np.abs(volts) > DAC_STEP / 2):
        yield int(starts[step]), np.full(durations[step], volts[step])


def _wanted(layout: SweepLayout, line: AnalogLine, pulse: LinePulse) -> Array:
    return np.repeat(pulse_volts(layout, line, pulse), ANALOG_STEP)


def run_on_streamer(program: StreamerProgram, streamer: Any, timeout: float) -> None:
    from pulsestreamer import OutputState, TriggerRearm, TriggerStart

    require_methods(streamer, ("stream", "constant", "setTrigger"), "a pulsestreamer.PulseStreamer")
    layout, sequence, idle = program.layout, as_sequence(program), OutputState(*program.idle_state)
    waits = layout.calibration.controller.wait_for_trigger
    with stopped_on_failure(PULSE_STREAMER.name, [partial(streamer.constant, idle)]):
        streamer.constant(idle)
        # With automatic rearming, each later edge at the trigger input would play the sweep again.
        streamer.setTrigger(TriggerStart.HARDWARE_RISING if waits else TriggerStart.IMMEDIATE, TriggerRearm.MANUAL)
        streamer.stream(sequence, layout.shots, idle)
        wait_until(streamer.hasFinished, layout.run_seconds + timeout, "Check the trigger, or give a longer `timeout`.")
        if streamer.getUnderflow():
            raise RuntimeError(
                "its steps came too fast for its memory, so the timing was wrong. Use fewer, longer steps"
            )
