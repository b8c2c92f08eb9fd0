"""Builders, and plain calculations on a schedule's pulses that share no code with the passes."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from support import device, make_spec

from nudd_hw import Spec, compile_spec


def _steps(schedule, qubit):
    """(ticks, rotation vector a tick) of each delay and square pulse."""
    now = 0
    for pulse in schedule.pulses:
        if pulse.qubit == schedule.qubits[qubit]:
            axis = [0, 0, 1] if pulse.axis == "z" else [math.cos(pulse.phase), math.sin(pulse.phase), 0]
            yield pulse.start - now, np.zeros(3)
            yield pulse.length, np.array(axis) * pulse.angle / pulse.length
            now = pulse.start + pulse.length
    yield schedule.length - now, np.zeros(3)


def mean_infidelity(schedule, flip_errors=(-0.02, 0, 0.02), detunings=(-5e4, -2.5e4, 0, 2.5e4, 5e4), qubit=0):
    """The gate infidelity of square pulses, averaged over all pairs of an angle error and a detuning in Hz."""
    errors, offsets = (grid.ravel() for grid in np.meshgrid(flip_errors, detunings))
    total = Rotation.identity(len(errors))
    for ticks, rate in _steps(schedule, qubit):
        turn = np.outer(1 + errors, rate) + np.outer(math.tau * offsets * schedule.dt, [0, 0, 1])
        total = Rotation.from_rotvec(turn * ticks) * total
    return float(np.mean(np.sin(total.magnitude() / 2) ** 2) * 2 / 3)


def flat_z_error(schedule, cutoff, qubit=0):
    """The mean of Z's filter function of square pulses from 0 to `cutoff` Hz, in ticks^2, by quadrature in time."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    nodes, weights = (nodes + 1) / 2, weights / 2
    omegas = math.tau * cutoff * schedule.dt * nodes
    frame, now, total = Rotation.identity(), 0, 0
    for ticks, rate in _steps(schedule, qubit):
        toggled = (Rotation.from_rotvec(np.outer(nodes * ticks, rate)) * frame).inv().apply([0, 0, 1])
        total = total + (np.exp(1j * np.outer(omegas, now + nodes * ticks)) * weights * ticks) @ toggled
        frame, now = Rotation.from_rotvec(rate * ticks) * frame, now + ticks
    return float(weights @ (np.abs(total) ** 2).sum(axis=1))


def compiled(moos, orders, duration, width=20, **passes):
    """The bare schedule on square pulses. Signs are plus unless `passes` say otherwise."""
    return compile_spec(make_spec(list(moos), orders, duration, width=width, compile=passes))[0]


def baseline(family, duration="20 us", *, width=20, passes=None, **keys):
    spec = Spec(
        calibration=device(width), sequence={"family": family, "duration": duration, **keys}, compile=passes or {}
    )
    return compile_spec(spec)[0]
