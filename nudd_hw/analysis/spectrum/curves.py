"""Decays as the fit of a spectrum takes them: every point with the pulses that it was measured under."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nudd_hw.arrays import Array


@dataclass(frozen=True, eq=False)
class FlipPattern:
    """One qubit's pi pulses, at `times` in shares of the window. `phases` count from the prepared state's axis."""

    times: Array
    phases: Array

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def signs(self) -> Array:
        """The sign of Z before each pulse."""
        return np.asarray(1.0 - 2 * (np.arange(len(self)) % 2))

    @cached_property
    def tilts(self) -> Array:
        """Halfway through a pulse, z noise acts in the xy plane. This is its part at right angles to the state."""
        turned = self.signs * self.phases
        return np.asarray(np.sin(self.signs * math.pi / 2 + 2 * np.cumsum(turned) - turned))

    @cached_property
    def is_even(self) -> bool:
        """Whether the pulses are evenly spaced, with half a spacing at each end."""
        return len(self) > 0 and np.allclose(self.times * len(self), np.arange(len(self)) + 0.5, rtol=0, atol=1e-9)

    @cached_property
    def shortest_interval(self) -> float:
        """From centre to centre. A pulse needs only half its length to the edge of the window."""
        edges = np.concatenate([-self.times[:1], self.times, 2 - self.times[-1:]])
        return float(np.diff(edges).min(initial=math.inf))


@dataclass(frozen=True, eq=False)
class PulseTurn:
    """A real pi pulse: its length in seconds, and the angle reached at the edges of its equal steps."""

    duration: float
    angles: Array

    def transforms(self, frequencies: Array) -> tuple[Array, Array]:
        """The Fourier transforms about the pulse's centre of -d/dt cos(angle) / 2, and of sin(angle) in seconds."""
        count = len(self.angles) - 1
        step = self.duration / count
        centres = (np.arange(count) + 0.5) * step - self.duration / 2
        waves = np.cos(math.tau * np.outer(frequencies, centres)) * np.sinc(frequencies * step)[:, None]
        halfway = (self.angles[1:] + self.angles[:-1]) / 2
        return waves @ (-np.diff(np.cos(self.angles)) / 2), waves @ np.sin(halfway) * step


@dataclass(frozen=True, eq=False)
class MeasuredDecay:
    """Points that share a contrast and an offset, in the order of their durations, which are in seconds.

    `levels` holds the signal with full coherence and with none, if those are known. With `shots`, a value is the
    share of them that counted, and `sigma` is any further error.
    """

    name: str
    durations: Array
    values: Array
    patterns: tuple[FlipPattern, ...]
    sigma: Array | None = None
    shots: Array | None = None
    levels: tuple[float, float] | None = None

    def __len__(self) -> int:
        return len(self.durations)

    @property
    def pulses(self) -> int | None:
        """None if the count is swept along the curve."""
        counts = set(map(len, self.patterns))
        return counts.pop() if len(counts) == 1 else None

    @property
    def states_errors(self) -> bool:
        return self.sigma is not None or self.shots is not None
