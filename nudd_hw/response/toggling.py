"""A train's toggling frame at the nodes of a quadrature in time, for what has no closed form."""

import math
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.response import su2
from nudd_hw.response.trains import RotationSteps, RotationTrain

_GAUSS_POINTS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
# With this many panels for each turn by pi, the integral of a pulse is good to about 1e-4.
_COUPLING_PANELS = 16


class TimePanels(NamedTuple):
    """Panel k is `widths[k]` ticks long, and has its two Gauss points at the ticks `times[k]`."""

    times: Array
    widths: Array

    @classmethod
    def between(cls, edges: Array) -> "TimePanels":
        widths = np.diff(edges)
        return cls(edges[:-1, None] + np.outer(widths, _GAUSS_POINTS), widths)


def panel_counts(train: RotationTrain, per_pi: int, per_delay_tick: float) -> tuple[Array, Array]:
    """The ticks at which delays and pulses begin and end, and into how many panels to cut what lies between them."""
    bounds = np.concatenate([train.span[:1], np.column_stack([train.starts, train.ends]).ravel(), train.span[1:]])
    bounds = np.maximum.accumulate(np.clip(bounds, *train.span))
    lengths = np.diff(bounds)
    counts = np.ceil(lengths * per_delay_tick) + 1
    half_turns = np.array([np.linalg.norm(shape.turns, axis=1).sum() / math.pi for shape in train.shapes])
    counts[1::2] = np.maximum(counts[1::2], np.round(per_pi * half_turns[train.kinds]))
    return bounds, np.where(lengths > 0, counts, 0)


def panel_edges(train: RotationTrain, per_pi: int, per_delay_tick: float = 0.0) -> Array:
    """No panel spans the start or end of a pulse."""
    bounds, counts = panel_counts(train, per_pi, per_delay_tick)
    panels_before = np.append(0, np.cumsum(counts))
    return np.asarray(np.interp(np.arange(panels_before[-1] + 1), panels_before, bounds))


def rotations_at(train: RotationTrain, times: Array) -> Array:
    """R[..., j, k] at these ticks: the pulses so far have turned sigma_j into sum_k R[j, k] sigma_k."""
    ticks = times.ravel()
    finished = np.maximum.accumulate(train.ends).searchsorted(ticks)
    frames = train.frames[:, finished]
    elapsed = ticks - np.append(train.starts, math.inf)[finished]
    kinds = np.where(elapsed > 0, np.append(train.kinds, -1)[finished], -1)
    for kind, shape in enumerate(train.shapes):
        if shape.length and (playing := kinds == kind).any():
            so_far = _partial_unitaries(shape, elapsed[playing])
            so_far[1] *= np.exp(1j * train.phases[finished[playing]])
            frames[:, playing] = su2.multiply(so_far, frames[:, playing])
    return su2.bloch_rotations(frames).reshape(*times.shape, 3, 3)


def _partial_unitaries(shape: RotationSteps, elapsed: Array) -> Array:
    step_starts = np.cumsum(shape.ticks) - shape.ticks
    step = step_starts.searchsorted(elapsed, "right") - 1
    share = (elapsed - step_starts[step]) / shape.ticks[step]
    return su2.multiply(su2.from_turns(shape.turns[step] * share[:, None]), shape.before_steps[:, step])


def zz_amplitudes(first: RotationTrain, second: RotationTrain) -> Array:
    """The amplitudes of ZZ at zero frequency, in ticks, as `amplitudes` has them.

    That function solves each way in which two pulses overlap on its own, which is too slow for a whole chip.
    """
    edges = np.union1d(panel_edges(first, _COUPLING_PANELS), panel_edges(second, _COUPLING_PANELS))
    panels = TimePanels.between(edges)
    one, other = (rotations_at(train, panels.times.ravel())[:, 2] for train in (first, second))
    return np.asarray((one.T * np.repeat(panels.widths / 2, 2)) @ other).ravel()
