"""The qiskit-dynamics engine. It plays the lowered Qiskit schedule, so a dry run tests what hardware gets."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.qiskit.pulse import drive_channels, pulse_block, without_deprecations
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule

with without_deprecations():
    from qiskit import pulse
    from qiskit_dynamics import solve_lmde
    from qiskit_dynamics.pulse import InstructionToSignals


class DynamicsEngine:
    name = "qiskit-dynamics"

    def plays(self, schedule: Schedule) -> list[Play]:
        """Walk the block's instructions. Converting it whole would sample the delays too."""
        if schedule.entangled:
            schedule = replace(schedule, state=None)  # The emulator prepares it, with no pulses.
        plays = []
        now: dict[Any, int] = defaultdict(int)
        frame: dict[Any, float] = defaultdict(float)
        sampled: dict[tuple[str, float], Array] = {}
        with without_deprecations():
            lines = {channel: line for line, channel in drive_channels(schedule).items()}
            for instruction in pulse_block(schedule, measure=False).blocks:
                channel = instruction.channel
                if isinstance(instruction, pulse.ShiftPhase):
                    frame[channel] = math.remainder(frame[channel] + instruction.phase, math.tau)
                elif isinstance(instruction, pulse.Play):
                    key = instruction.pulse.name, round(frame[channel] % math.tau, 12)
                    if key not in sampled:
                        sampled[key] = _samples(instruction, frame[channel], schedule.dt)
                    plays.append(Play(*lines[channel], now[channel], sampled[key]))
                now[channel] += instruction.duration
        return plays

    def solve(self, static: Array, operators: Array, amplitudes: Array, seconds: Array) -> Array:
        """Every step ends on a requested time and has a constant H, so the solver cannot skip a sample."""
        edges = np.append(0, np.cumsum(seconds))
        result = solve_lmde(
            _generator(-1j * (static + np.tensordot(amplitudes, operators, axes=1)), edges),
            t_span=edges[[0, -1]],
            y0=np.eye(len(static), dtype=complex),
            method="scipy_expm",
            t_eval=edges[1:],
            max_dt=2 * edges[-1],
        )
        return np.asarray(result.y)


def _generator(steps: Array, edges: Array) -> Callable[[float], Array]:
    inner = edges[1:-1]
    return lambda time: steps[inner.searchsorted(time)]


def _samples(play: Any, phase: float, dt: float) -> Array:
    """In Qiskit a signal s(t) drives Re[s exp(i w t)] X, which in the rotating frame is Re s X - Im s Y."""
    alone = pulse.Schedule(pulse.ShiftPhase(phase, play.channel), play)
    (signal,) = InstructionToSignals(dt, channels=[play.channel.name]).get_signals(alone)
    return np.asarray(signal.samples).conj()
