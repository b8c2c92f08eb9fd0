"""The pulse times that lose least in one stretch of idle time, with everything around it fixed.

Each X pulse negates the sign s(t) of the qubit's Z. Error k has the amplitude

    r_k = offset_k + integral of s(t) g_k(t) dt,

where g_k is piecewise constant, and the offset is what the error has gathered elsewhere. The loss is the sum of all
r_k^2, plus a fixed cost for each pulse. Times are those of the pulses' centres, in ticks from the stretch's start.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array

# The coarse search has this many cells for each error, within these bounds. Its cost goes as their square.
_CELLS_PER_ERROR, _FEWEST_CELLS, _MOST_CELLS = 3, 16, 96
# A gain below this share of one pulse's error is not looked for.
NEGLIGIBLE = 0.05
# The damping of each try at sliding the pulses, as a share of the mean curvature. A try that fails leads to the next.
_DAMPINGS = (0.01, 0.5)
_MOST_SLIDES = 3


# (k, start, end, rate): g_k(t) is `rate` from `start` to `end`.
ErrorPiece = tuple[int, float, float, float]


class PulseRoom(NamedTuple):
    """Centres may lie from `first` to `last` in steps of `grid`, at least `pitch` apart, in a stretch of `length`.

    The sign is +1 at both ends, so the number of pulses is even, unless one end is free: `free_end` is then 0 for the
    start or -1 for the end.
    """

    length: int
    first: float
    last: float
    grid: int
    pitch: int
    most_pulses: int
    free_end: int | None

    def first_sign(self, pulses: int) -> int:
        return -1 if self.free_end == 0 and pulses % 2 else 1

    def nearest(self, time: float) -> float:
        on_grid = self.first + round((time - self.first) / self.grid) * self.grid
        return min(max(on_grid, self.first), self.last)

    def fitted(self, times: list[float]) -> list[float]:
        """Allowed centres near `times`, which are no more than there is room for."""
        centres: list[float] = []
        earliest = self.first
        for number, time in enumerate(times, 1):
            latest = self.last - (len(times) - number) * self.pitch
            centres.append(min(max(self.nearest(time), earliest), latest))
            earliest = centres[-1] + self.pitch
        return centres


class EchoChoice(NamedTuple):
    """`amplitudes` are the r_k that the pulses leave, and `loss` includes the pulses' own errors."""

    centres: list[float]
    amplitudes: Array
    loss: float


class EchoSearch:
    def __init__(self, pieces: list[ErrorPiece], errors: int, room: PulseRoom, cost: float) -> None:
        """`cost` is the loss from one pulse."""
        table = np.array(pieces).T
        self._starts, self._ends = table[1][:, None], table[2][:, None]
        self._rates = np.zeros((errors, len(pieces)))
        self._rates[table[0].astype(np.intp), np.arange(len(pieces))] = table[3]
        self._room, self._cost = room, cost
        self.offsets = np.zeros(errors)

    def gathered(self, centres: list[float]) -> Array:
        """The integral of s(t) g_k(t) for each error."""
        integrals = self._integrals(np.array([0.0, *centres, self._room.length]))
        sums: Array = integrals @ _edge_weights(len(centres), self._room.first_sign(len(centres)))
        return sums

    def judged(self, centres: list[float]) -> EchoChoice:
        amplitudes = self.offsets + self.gathered(centres)
        return EchoChoice(centres, amplitudes, float(amplitudes @ amplitudes) + len(centres) * self._cost)

    def improved(self, choice: EchoChoice) -> EchoChoice:
        """The best that is found. It is `choice` itself unless another is better."""
        if choice.loss < self._cost or not self._room.most_pulses:
            return choice
        cells = min(max(_CELLS_PER_ERROR * len(self.offsets), _FEWEST_CELLS), _MOST_CELLS)
        found = self._slid(self._by_flips(_even_places(self._room, cells)))
        if choice.centres and self._can_gain(found):
            found = min(found, self._slid(choice), key=lambda option: option.loss)
        return found if found.loss < choice.loss - NEGLIGIBLE * self._cost else choice

    def _can_gain(self, choice: EchoChoice) -> bool:
        return choice.loss > (len(choice.centres) + NEGLIGIBLE) * self._cost

    def _integrals(self, times: Array) -> Array:
        """G_k(t), the integral of g_k up to each time, plus a constant for each error."""
        integrals: Array = self._rates @ np.minimum(np.maximum(times, self._starts), self._ends)
        return integrals

    def _by_flips(self, places: Array) -> EchoChoice:
        """Negate s(t) between the two places where that gains most, until nothing gains.

        One such move adds two pulses, removes two, or moves one. With H(t) the integral of s g up to t, it changes the
        amplitudes r to r - 2 H(b) + 2 H(a). The first and the last of `places` are the ends of the stretch.
        """
        room, cost = self._room, self._cost
        integrals = self._integrals(places)
        integrals -= integrals[:, :1]
        # What it costs to toggle each place: a pulse's error, minus that where one is, and nothing at a free end.
        toggles = np.full(len(places), cost)
        toggles[0] = toggles[-1] = np.inf
        if room.free_end is not None:
            toggles[room.free_end] = 0.0
        chosen: set[int] = set()
        backwards = _backwards(len(places))
        while True:
            amplitudes = self.offsets + integrals[:, -1]
            products, along = integrals.T @ integrals, amplitudes @ integrals
            either_end = products.diagonal() + toggles / 4
            changes = backwards - 2 * products + (either_end + along)[:, None] + (either_end - along)
            first, last = divmod(int(changes.argmin()), len(places))
            toggled = {first, last} - {0, len(places) - 1}
            if 4 * changes[first, last] > -NEGLIGIBLE * cost or len(chosen ^ toggled) > room.most_pulses:
                break
            chosen ^= toggled
            for place in toggled:
                toggles[place] = -toggles[place]
            at_first, at_last = integrals[:, first, None].copy(), integrals[:, last, None].copy()
            integrals[:, first:last] = 2 * at_first - integrals[:, first:last]
            integrals[:, last:] -= 2 * (at_last - at_first)
        centres = places[sorted(chosen)].tolist()
        return EchoChoice(centres, amplitudes, float(amplitudes @ amplitudes) + len(centres) * cost)

    def _slid(self, choice: EchoChoice) -> EchoChoice:
        """Slide all pulses at once, by damped Gauss-Newton steps. The amplitudes are piecewise linear in the times."""
        for _ in range(_MOST_SLIDES):
            if not choice.centres or not self._can_gain(choice):
                break
            times, pulses = np.array(choice.centres), len(choice.centres)
            slopes = self._rates @ ((self._starts <= times) & (times < self._ends))
            slopes *= _edge_weights(pulses, self._room.first_sign(pulses))[1:-1]
            curvature, gradient = slopes.T @ slopes, choice.amplitudes @ slopes
            if not (scale := curvature.trace() / pulses):
                break
            for damping in _DAMPINGS:
                step = np.linalg.solve(curvature + damping * scale * _identity(pulses), gradient)
                if gradient @ step < NEGLIGIBLE * self._cost:
                    return choice
                trial = self.judged(self._room.fitted((times - step).tolist()))
                if trial.loss < choice.loss:
                    choice = trial
                    break
            else:
                break
        return choice


@lru_cache(maxsize=256)
def _edge_weights(pulses: int, first_sign: int) -> Array:
    """The integral of s g is the sum of these times G at the start, at each pulse and at the end."""
    signs = first_sign * (-1.0) ** np.arange(pulses + 1)
    return -np.diff(signs, prepend=0.0, append=0.0)


_identity = lru_cache(maxsize=128)(np.eye)


@lru_cache(maxsize=128)
def _backwards(size: int) -> Array:
    """Infinite for each pair (first, last) that is no interval."""
    return np.where(np.tri(size, dtype=bool), np.inf, 0.0)


@lru_cache(maxsize=1024)
def _even_places(room: PulseRoom, cells: int) -> Array:
    """Both ends, and between them evenly spread centres of which any may be used together."""
    cells = max(min(cells, room.length // room.pitch), 1)
    if cells >= 4:
        cells -= cells % 4  # So that the places of one echo and of two are among them.
    elif room.free_end is not None:
        cells = 2
    inner = [room.nearest(room.length * number / cells) for number in range(1, cells)]
    centres: list[float] = []
    for centre in (room.first, *inner, room.last):
        crowds_inner = centre == room.first and inner and 0 < inner[0] - centre < room.pitch
        if not crowds_inner and (not centres or centre - centres[-1] >= room.pitch):
            centres.append(centre)
    return np.array([0.0, *centres, room.length])
