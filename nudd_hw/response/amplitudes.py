"""The first-order response of pulse trains to noise, exact for a drive that is constant within each step.

In the toggling frame a Pauli string P becomes sum_Q R_PQ(t) Q. Its amplitudes are
A_PQ(w) = integral of R_PQ(t) exp(i w t) dt, and its filter function is sum_Q |A_PQ(w)|^2.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array, blocks, kron_each
from nudd_hw.response import su2
from nudd_hw.response.spectra import gauss_legendre
from nudd_hw.response.trains import ROUGH_STEPS, RotationSteps, RotationTrain

_CHUNK = 2**15  # numbers in a temporary array, which then stays in the cache

# Pulses that overlap: (which train, shape, phase, ticks after the first) of each.
_Burst = tuple[tuple[int, RotationSteps, float, float], ...]


class _Timeline(NamedTuple):
    """The pulses of some trains in the order of their starts, in bursts of pulses that overlap.

    Delay k runs from `begins[k]` to `stops[k]`, where burst k starts. The last delay has no burst after it.
    """

    order: Array  # of the trains' pulses, taken one train after the other
    owners: Array  # each pulse's train
    starts: Array
    firsts: Array  # each burst's first pulse, and then the number of pulses
    begins: Array
    stops: Array


def _timeline(trains: Sequence[RotationTrain]) -> _Timeline:
    opens, closes = trains[0].span
    starts = np.concatenate([train.starts for train in trains])
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], np.concatenate([train.ends for train in trains])[order]
    owners = np.concatenate([np.full(len(train.starts), k) for k, train in enumerate(trains)])[order]
    busy_until = np.append(opens, np.maximum.accumulate(ends))
    starts_burst = np.append(starts >= busy_until[:-1], True)
    starts_burst[0] = True
    firsts = np.flatnonzero(starts_burst)
    return _Timeline(order, owners, starts, firsts, busy_until[firsts], np.append(starts, closes)[firsts])


def amplitudes(trains: Sequence[RotationTrain], axes: Array, omegas: Array) -> Array:
    """A[w, P, Q] in ticks, for `omegas` in rad a tick. `axes[P, k]` is P's letter on train k: 0, 1, 2 for X, Y, Z.

    Q counts through the strings of X, Y and Z on these trains, with the first train's letter slowest.
    """
    timeline = _timeline(trains)
    frames = []  # of each train in each delay
    for number, train in enumerate(trains):
        own_pulses_before = np.append(0, np.cumsum(timeline.owners == number))[timeline.firsts]
        frames.append(su2.bloch_rotations(train.frames[:, own_pulses_before]))
    begins, stops, size = timeline.begins, timeline.stops, 3 ** len(trains)
    total = np.zeros((len(omegas), len(axes), size), dtype=complex)
    for part in _chunks(len(begins), len(omegas) + len(axes) * size):
        rows = kron_rows(frame[part][:, axes[:, k]] for k, frame in enumerate(frames))
        total += np.tensordot(_integrals(omegas[:, None], begins[part], stops[part] - begins[part]), rows, 1)

    if not any(shape.length for train in trains for shape in train.shapes):
        return total
    letters = tuple(map(tuple, axes.tolist()))
    for burst, numbers in _equal_bursts(trains, timeline).items():
        placed = np.zeros((len(omegas), size, size), dtype=complex)
        for part in _chunks(len(numbers), len(omegas) + size**2):
            chosen = numbers[part]
            joint = reduce(kron_each, (frame[chosen] for frame in frames))
            placed += np.tensordot(plane_waves(np.outer(omegas, stops[chosen])), joint, 1)
        own = _burst_amplitudes(burst, letters, omegas)
        # For one qubit, a stack of such small products is faster by hand.
        total += sum(own[:, :, k, None] * placed[:, None, k] for k in range(3)) if size == 3 else own @ placed
    return total


def qubit_amplitudes(train: RotationTrain, axis: int, omegas: Array) -> Array:
    """`amplitudes` of one train and one letter, as A[w, Q]. Each shape is solved once, and turned to its phases."""
    if not any(shape.length for shape in train.shapes):
        return amplitudes([train], np.array([[axis]]), omegas)[:, 0]
    frames = su2.bloch_rotations(train.frames)
    begins, stops = np.append(train.span[0], train.ends), np.append(train.starts, train.span[1])
    total = np.zeros((len(omegas), 3), dtype=complex)
    for part in _chunks(len(begins), len(omegas)):
        total += _integrals(omegas[:, None], begins[part], stops[part] - begins[part]) @ frames[part, axis]
    to_phase = su2.bloch_rotations(su2.from_turns(np.outer(train.phases, [0, 0, 1])))
    # A pulse's own matrix M at phase 0 counts as to_phase M to_phase^T frame: linear in the nine entries of M.
    weights = to_phase[:, axis, :, None, None] * (to_phase.swapaxes(1, 2) @ frames[:-1])[:, None]
    for kind, shape in enumerate(train.shapes):
        own = _burst_amplitudes(((0, shape, 0.0, 0.0),), ((0,), (1,), (2,)), omegas).reshape(-1, 1, 9)
        pulses = np.flatnonzero(train.kinds == kind)
        for part in _chunks(len(pulses), len(omegas)):
            placed = plane_waves(np.outer(omegas, train.starts[pulses[part]])) @ weights[pulses[part]].reshape(-1, 27)
            total += (own @ placed.reshape(-1, 9, 3))[:, 0]
    return total


def _equal_bursts(trains: Sequence[RotationTrain], timeline: _Timeline) -> dict[_Burst, list[int]]:
    """Each different burst, with the numbers of all bursts that equal it."""
    shapes = [train.shapes[kind] for train in trains for kind in train.kinds.tolist()]
    shapes = [shapes[k] for k in timeline.order.tolist()]
    phases = np.concatenate([train.phases for train in trains])[timeline.order]
    burst_starts = np.repeat(timeline.stops[:-1], np.diff(timeline.firsts))
    offsets = timeline.starts - burst_starts
    pulses = list(zip(timeline.owners.tolist(), shapes, phases.tolist(), offsets.tolist(), strict=True))
    equal: dict[_Burst, list[int]] = defaultdict(list)
    for number, (first, after_last) in enumerate(pairwise(timeline.firsts.tolist())):
        equal[tuple(pulses[first:after_last])].append(number)
    return equal


def _chunks(count: int, size: int) -> list[slice]:
    return blocks(count, max(_CHUNK // size, 16))


def plane_waves(phases: Array, sizes: Array | float = 1.0) -> Array:
    """sizes exp(i phases). One tangent of the half angle costs less than a sine and a cosine."""
    tangent = np.tan(phases / 2)
    twice_cos_squared = 2 * sizes / (1 + tangent * tangent)
    waves = np.empty(phases.shape, dtype=complex)
    np.subtract(twice_cos_squared, sizes, out=waves.real)
    np.multiply(twice_cos_squared, tangent, out=waves.imag)
    return waves


def _integrals(omegas: Array, begins: Array, ticks: Array) -> Array:
    """Of exp(i w t) over each interval: 2 sin(w ticks / 2) / w at its centre, which keeps its digits at small w."""
    omegas = np.where(np.abs(omegas) < 1e-100, 1e-100, omegas)
    tangent = np.tan(omegas * (ticks / 4))
    return plane_waves(omegas * (begins + ticks / 2), tangent / (1 + tangent * tangent) * (4 / omegas))


def kron_rows(rows: Iterable[Array]) -> Array:
    """The Kronecker product along the last axis."""
    return reduce(lambda a, b: (a[..., :, None] * b[..., None, :]).reshape(*a.shape[:-1], -1), rows)


def _burst_amplitudes(burst: _Burst, letters: tuple[tuple[int, ...], ...], omegas: Array) -> Array:
    small = len(letters[0]) == 1 and len(burst[0][1].ticks) <= ROUGH_STEPS
    begins, ticks, rates, weights = (_small_harmonics if small else _large_harmonics)(burst, letters)
    total = np.zeros((len(omegas), *weights.shape[1:]), dtype=complex)
    for part in _chunks(len(ticks), len(omegas)):
        total += np.tensordot(_integrals(omegas[:, None] + rates[part], begins[part], ticks[part]), weights[part], 1)
    return total


def _harmonics(burst: _Burst, letters: tuple[tuple[int, ...], ...]) -> tuple[Array, Array, Array, Array]:
    """R_PQ(t) as a sum of weights[j, P, Q] exp(i rates[j] t), each for `ticks[j]` ticks from `begins[j]`."""
    edges = np.unique(np.concatenate([offset + np.append(0, np.cumsum(shape.ticks)) for _, shape, _, offset in burst]))
    begins, ticks = edges[:-1], np.diff(edges)
    drives = np.zeros((len(letters[0]), len(ticks), 3))
    for owner, shape, phase, offset in burst:
        inside = (begins >= offset) & (begins < offset + shape.length)
        step = np.cumsum(shape.ticks).searchsorted(begins[inside] - offset, side="right")
        about_z = su2.bloch_rotations(su2.from_turns(np.array([0, 0, phase])))
        drives[owner, inside] = (shape.turns / shape.ticks[:, None])[step] @ about_z.T
    rates, factors = np.zeros((len(ticks), 1)), []
    for drive, axes in zip(drives, np.transpose(letters), strict=True):
        speed = np.linalg.norm(drive, axis=1)
        axis, noise = (drive / np.where(speed, speed, 1)[:, None])[:, None], np.eye(3)[axes]
        along = axis * (axis * noise).sum(axis=-1, keepdims=True)
        circling = (noise - along + 1j * np.cross(axis, noise)) / 2
        before = su2.bloch_rotations(su2.running_products(su2.from_turns(drive * ticks[:, None]))[:, :-1])
        factors.append(np.stack([along, circling, circling.conj()], axis=2) @ before[:, None])
        rates = (rates[:, :, None] + np.outer(speed, [0, 1, -1])[:, None]).reshape(len(ticks), -1)
    weights = reduce(kron_each, factors).swapaxes(1, 2) * np.exp(-1j * rates * begins[:, None])[..., None, None]
    count = rates.shape[1]
    return begins.repeat(count), ticks.repeat(count), rates.ravel(), weights.reshape(-1, *weights.shape[2:])


_small_harmonics, _large_harmonics = lru_cache(maxsize=1024)(_harmonics), lru_cache(maxsize=16)(_harmonics)


def band_nodes(cutoff: float, ticks: float) -> tuple[Array, Array]:
    """Nodes and weights for the mean of a filter function of `ticks` ticks, from 0 to `cutoff` rad a tick."""
    nodes, weights = gauss_legendre(math.ceil(cutoff * ticks / 3 - 1e-9) + 10)
    return cutoff * (nodes + 1) / 2, weights / 2


@cache
def loss_map(weight: int, qubits: int, prepared: bool) -> Array:
    """W, such that the error sum_Q theta_Q Q / 2 on `weight` of the `qubits` qubits loses |W theta / 2|^2.

    That is the chance to leave the ground state if `prepared`, and else the mean gate infidelity.
    """
    if not prepared:
        return np.eye(3**weight) / math.sqrt(1 + 0.5**qubits)
    from_ground = reduce(np.kron, [np.array([[0, 0, 1], [1, 1j, 0]])] * weight)[1:]
    return np.concatenate([from_ground.real, from_ground.imag])
