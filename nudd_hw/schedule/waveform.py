"""A calibrated pulse on a clock: its length in ticks and its samples."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError
from nudd_hw.spec.device.calibration import PulseShape, Qubit, ShapeName
from nudd_hw.spec.device.profile import Profile, round_up
from nudd_hw.units import seconds

MAX_PULSE_TICKS = 10**7


@dataclass(frozen=True)
class Waveform:
    """An envelope that turns a qubit by `angle`. `sigma` and `beta` are in ticks."""

    shape: ShapeName
    length: int
    amplitude: float
    angle: float
    axis: Literal["xy", "z"] = "xy"
    sigma: float = 0.0
    beta: float = 0.0
    samples: tuple[tuple[float, float], ...] = ()

    def envelope(self) -> Array:
        """One complex sample a tick. At phase 0 the real part drives X and the imaginary part Y.

        With t from the centre, at the middle of each tick: cosine is cos^2(pi t / length); gaussian is
        g = exp(-t^2 / 2 sigma^2), lifted to reach zero one tick outside; drag is g (1 + i beta t / sigma^2).
        These two are Qiskit's Gaussian and Drag, so their calibrated numbers carry over.
        """
        if self.shape == "samples":
            return np.asarray(self.amplitude * (np.array(self.samples) @ np.array([1, 1j])))
        if self.shape == "square":
            return np.full(self.length, self.amplitude, dtype=complex)
        t = np.arange(self.length) + 0.5 - self.length / 2
        if self.shape == "cosine":
            return np.asarray(self.amplitude * np.cos(np.pi * t / self.length) ** 2, dtype=complex)
        edge = math.exp(-0.5 * ((self.length / 2 + 1) / self.sigma) ** 2)
        lifted = (np.exp(-0.5 * (t / self.sigma) ** 2) - edge) / (1 - edge)
        return np.asarray(self.amplitude * lifted * (1 + 1j * self.beta * t / self.sigma**2))

    @property
    def area(self) -> float:
        """The sum of the real samples, to which the angle is proportional."""
        return float(self.envelope().real.sum())

    @property
    def peak(self) -> float:
        return float(np.abs(self.envelope()).max())

    def scaled_to(self, angle: float) -> "Waveform":
        """The same shape and length, with the amplitude that gives `angle`."""
        return replace(self, angle=angle, amplitude=self.amplitude * angle / self.angle)


def _is_whole(ticks: float) -> bool:
    return abs(ticks - round(ticks)) <= 1e-9 * ticks


def on_clock(pulse: PulseShape, angle: float, profile: Profile, axis: Literal["xy", "z"] = "xy") -> Waveform:
    """The pulse in ticks. If it does not fill a legal length, it is centred in one, with its area kept."""
    ticks = pulse.duration / profile.tick
    own_ticks = len(pulse.samples) if pulse.samples else pulse.duration / (pulse.tick or profile.tick)
    if not 1 - 1e-9 <= min(ticks, own_ticks) <= max(ticks, own_ticks) <= MAX_PULSE_TICKS:
        raise InputError(
            f"duration = {seconds(pulse.duration)} is not between 1 and {MAX_PULSE_TICKS:,} ticks of "
            f"{seconds(pulse.tick or profile.tick)}. Change the pulse, or use a backend with another clock."
        )
    count = math.ceil(own_ticks * (1 - 1e-9))
    step = pulse.duration / count
    sigma = (pulse.sigma or pulse.duration / 4) / step if pulse.shape in ("gaussian", "drag") else 0.0
    beta = (pulse.beta or 0.0) / step
    own = Waveform(pulse.shape, count, pulse.amplitude, angle, axis, sigma, beta, pulse.samples or ())
    if own.area < 1e-9:
        raise InputError("the pulse has no area on this clock. Widen it.")
    length = round_up(max(math.ceil(ticks * (1 - 1e-9)), profile.min_length), profile.granularity)
    if _is_whole(ticks) and length == round(ticks) and (length == count or pulse.shape == "square"):
        return replace(own, length=length)
    edges = np.linspace(0, ticks, count + 1) + (length - ticks) / 2
    integral = np.append(0, np.cumsum(own.envelope())) * ticks / count / pulse.amplitude
    samples = np.diff(np.interp(np.arange(length + 1), edges, integral)).round(14) + 0
    pairs = tuple(zip(samples.real.tolist(), samples.imag.tolist(), strict=True))
    return Waveform("samples", length, pulse.amplitude, angle, axis, samples=pairs)


def rotation_waveform(qubit: Qubit, angle: float, profile: Profile) -> Waveform:
    """The calibrated pulse for a turn about an axis in the xy plane: `half_pi`, or `pi` scaled."""
    if qubit.half_pi and math.isclose(angle, math.pi / 2):
        return on_clock(qubit.half_pi, angle, profile)
    return on_clock(qubit.pi, math.pi, profile).scaled_to(angle)


def rabi_rate(qubit: Qubit, profile: Profile, axis: str = "xy") -> float:
    """The rate of rotation in rad/s at amplitude 1."""
    if axis == "xy" and qubit.drive_strength:
        return math.tau * qubit.drive_strength
    pulse = qubit.z if axis == "z" and qubit.z else qubit.pi
    return math.pi / (on_clock(pulse, math.pi, profile).area * profile.tick)
