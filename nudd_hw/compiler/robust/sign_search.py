"""The search for one qubit's signs: fixed rules and a lattice search give starts, and flips improve them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.robust.lattice import close_points, ranking
from nudd_hw.compiler.robust.sign_model import MAX_SEARCHED, SignModel

# An infidelity too small to be worth a choice.
_FLOOR = 1e-13
# Infidelities within this share of each other are a tie, which rounding must not decide.
_TIE = 1e-6
# Bit masks of Walsh functions. 0 is all plus, 1 alternates, and -1 is the Thue-Morse sequence.
_MASKS = (-1, -2, -3, -5, 3, 2, 1, 0)
# One mask acts on the count of all earlier pi pulses. Two act on the count about the same axis, for even and odd axes.
PLUS, ALTERNATE = (0,), (1,)
_FAMILIAR = [PLUS, ALTERNATE, (1, 1)]
_RULES = list(dict.fromkeys([*_FAMILIAR, (-1, -1), (-1, -2), *product(_MASKS), *product(_MASKS, repeat=2)]))
_MAX_LATTICE = 64
_MAX_MOVABLE = 192
_MAX_SEARCHED_TWICE = 256
_STRONGER = 15
# Limits on the work at full effort, in rotations times the number of: rules, starts, trials of a step, and steps.
_RULE_WORK, _START_WORK, _TRIAL_WORK, _STEP_WORK = 40_000, 1000, 20_000, 120_000
# A step of the descent must bring the cost below this share.
_WORTHWHILE = 0.98
_GOLDEN_RATIO_BITS = 2654435769  # 2^32 / the golden ratio


def walsh_signs(axes: Array, rules: Sequence[tuple[int, ...]]) -> Array:
    """A row of signs for each rule."""
    is_free = axes >= 0
    by_axis = np.argsort(axes, kind="stable")
    first_of_axis = axes[by_axis].searchsorted(axes[by_axis])
    earlier_about_axis = np.empty(len(axes), dtype=np.int64)
    earlier_about_axis[by_axis] = np.arange(len(axes)) - first_of_axis
    earlier = np.cumsum(is_free) - 1
    signs = np.ones((len(rules), len(axes)), dtype=np.int8)
    for row, rule in zip(signs, rules, strict=True):
        counts = earlier if len(rule) == 1 else earlier_about_axis
        masks = np.array(rule)[axes % len(rule)]
        row[is_free & (np.bitwise_count(counts & masks) % 2 == 1)] = -1
    return signs


def best_signs(model: SignModel, effort: float = 1.0) -> Array:
    """A sign for each rotation. Under wrong angles and detuning it is no worse than all plus or alternating."""
    signs = _search(model, effort)
    if len(signs) > _MAX_SEARCHED_TWICE or not model.band.any():
        return signs
    # The strength of the noise is not known. Signs for stronger noise are taken if they gain more than they lose.
    both = np.array([signs, _search(replace(model, band=_STRONGER * model.band), effort)])
    squares = model.errors(both) ** 2
    static, band = (part.sum(axis=1) + _FLOOR for part in np.split(squares, [model.static_size], axis=1))
    stronger_is_better = static[1] * band[1] < 0.99 * static[0] * band[0]
    return np.asarray(both[1] if stronger_is_better else both[0])


def static_errors(model: SignModel, signs: Sequence[Array]) -> Array:
    """The infidelity of each choice under wrong angles and detuning. It is infinite if a familiar rule has less."""
    errors = model.errors(np.vstack([walsh_signs(model.rotations.axes, _FAMILIAR), *signs]))
    static = (errors[:, : model.static_size] ** 2).sum(axis=1) + _FLOOR
    familiar, own = np.split(static, [len(_FAMILIAR)])
    return np.where(own <= familiar.min() * (1 + _TIE), own, np.inf)


def _search(model: SignModel, effort: float) -> Array:
    axes = model.rotations.axes
    free = np.flatnonzero(axes >= 0)
    rules = _RULES[: max(int(effort * _RULE_WORK) // len(axes), 5)]
    signs = _distinct(walsh_signs(axes, rules), kept=len(_FAMILIAR))
    errors = model.errors(signs)
    if len(axes) <= MAX_SEARCHED:
        if len(axes) <= _MAX_LATTICE:
            found = _lattice_signs(model, signs[_ranked(model, errors)[0]], free, int(256 * effort) + 1)
            signs, errors = np.vstack([signs, found]), np.vstack([errors, model.errors(found)])
        starts = _ranked(model, errors)[: min(int(effort * _START_WORK) // len(axes), 4) + 1]
        found = np.array([_descend(model, signs[start], free) for start in starts])
        signs, errors = np.vstack([signs, found]), np.vstack([errors, model.errors(found)])
    return np.asarray(signs[_ranked(model, errors)[0]])


def _distinct(signs: Array, kept: int) -> Array:
    first_of = {row.tobytes(): k for k, row in reversed(list(enumerate(signs)))}
    return signs[sorted({*range(kept), *first_of.values()})]


def _ranked(model: SignModel, errors: Array) -> Array:
    """From the best down, without those whose static error is above that of a familiar rule."""
    static = (errors[:, : model.static_size] ** 2).sum(axis=1)
    order = ranking((errors**2).sum(axis=1), _FLOOR)
    return np.asarray(order[static[order] <= static[: len(_FAMILIAR)].min() * (1 + 1e-6) + _FLOOR])


def _lattice_signs(model: SignModel, signs: Array, free: Array, keep: int) -> Array:
    """Good signs if the effects of flips add up. Only the exact model can tell which of them are."""
    error, changes = model.flips(signs, free)
    # This term is the same for all choices, but makes a partial choice's cost foretell the whole one's.
    damping = np.sqrt(1e-3 * (changes**2).sum(axis=1).mean() + _FLOOR)
    basis = np.vstack([changes.T, damping * np.eye(len(free))])
    flipped = close_points(basis, np.append(-error, np.full(len(free), damping / 2)), keep, binary=True)
    found = np.tile(signs, (len(flipped), 1))
    found[:, free] *= (1 - 2 * flipped).astype(np.int8)
    return found


def _descend(model: SignModel, signs: Array, free: Array) -> Array:
    """Flip the best one or two signs, for as long as that helps. One flip alone mostly unbalances the angles."""
    tries = min(max(_TRIAL_WORK // len(signs), 2), 8)
    for step in range(min(_STEP_WORK // len(signs), 24)):
        movable = free
        if len(free) > _MAX_MOVABLE:
            # Multiples of the golden ratio spread evenly, and miss any period of the sequence.
            spread = (np.arange(_MAX_MOVABLE) + step * _MAX_MOVABLE) * _GOLDEN_RATIO_BITS % 2**32
            movable = free[np.unique(spread * len(free) // 2**32)]
        error, changes = model.flips(signs, movable)
        cost, overlaps = error @ error, changes @ changes.T
        singles = 2 * changes @ error + np.diag(overlaps)
        first, second = np.triu_indices(len(movable))
        rises = np.where(
            first == second, singles[first], singles[first] + singles[second] + 2 * overlaps[first, second]
        )
        # Sums of large terms lose digits, so the floor goes with their size.
        hopeful = ranking(cost + rises, _FLOOR + 1e-6 * float(np.diag(overlaps).max()))[:tries]
        trials = np.tile(signs, (len(hopeful), 1))
        for column in (movable[first[hopeful]], movable[second[hopeful]]):
            trials[np.arange(len(hopeful)), column] = -signs[column]
        costs = (model.errors(trials) ** 2).sum(axis=1)
        best = ranking(costs, _FLOOR)[0]
        if costs[best] > _WORTHWHILE * cost - _FLOOR:
            break
        signs = trials[best]
    return signs
