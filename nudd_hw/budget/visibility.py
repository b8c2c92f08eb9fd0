"""The range of durations in which a sweep would show the order of a sequence."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from nudd_hw.compiler.place import MAX_WINDOW_TICKS
from nudd_hw.units import seconds

# The order shows where its loss is this many times all else, and its slope this close to the exponent 2 N + 2.
MARGIN = 20
_SLOPE_TOLERANCE = 0.6
_LARGEST_LOSS = 0.1
# Below this, a loss is near the rounding error of its sum, and far below any that can be measured.
_SMALLEST_LOSS = 1e-22
# If there is still no loss after this many seconds, there will be none.
_LONGEST_SECONDS = 100
_STEP, _SLOPE_STEP, _EDGE_PRECISION = 2.0, 1.1, 1.1
# Over a smaller ratio of durations, a fit cannot tell a slope from a bend.
_NARROWEST = 1.5
# A real sweep gets signs of its own, and its rounding changes from point to point. So one is compiled, and checked at
# these multiples of its start. The start moves above any that fails, this many times at most.
_CHECKED_MULTIPLES = (1, 1.1, 1.25, 1.5, 2)
_MOST_SWEEPS = 4
# Starts the text of a search that gave up.
NOT_FOUND = "The range in which the order shows was not found"


@dataclass(frozen=True)
class VisibleRange:
    """Durations in seconds, good to about 10%. If there are none, or they were not found, `text` says why.

    It holds for the one `state` that loses most from the order.
    """

    text: str
    low: float | None = None
    high: float | None = None
    order: int | None = None
    state: str | None = None

    @property
    def is_ruled_out(self) -> bool:
        """Whether the search ran to its end, and found that no sweep would show an order."""
        return self.low is None and not self.text.startswith(NOT_FOUND)


class Floor(NamedTuple):
    """The loss from all but the order at one duration, and its main cause."""

    loss: float
    cause: str


class Stretchable(Protocol):
    """A sequence under its noise, in windows of any number of ticks."""

    def order_loss(self, ticks: float) -> float: ...

    def floor(self, ticks: float) -> Floor: ...

    def floors_in_sweep(self, windows: Sequence[float], longest: float) -> list[Floor]:
        """As the compiler would play a sweep from the first of `windows` to `longest`."""


def visible_range(sequence: Stretchable, shortest: float, least_order: int, dt: float) -> VisibleRange:
    """For windows from `shortest` ticks up. Of several orders, the one at the longest durations that shows."""
    laws = _power_laws(sequence.order_loss, shortest, 2 * least_order + 2, dt)
    if laws is None:
        return VisibleRange("No order shows: with perfect pulses, this noise would cause no loss that has an order.")
    failures = []
    for exponent, inside in reversed(laws.items()):
        if (found := _range_of_law(sequence, exponent, inside, shortest, dt)).low:
            return found
        failures.append(found)
    return failures[0]


def _power_laws(
    order_loss: Callable[[float], float], shortest: float, least: int, dt: float
) -> dict[int, float] | None:
    """The even exponents that the loss passes through until it flattens, each with the window where it fits best.

    None if there is no loss.
    """
    window, loss, exponent = shortest, order_loss(shortest), least
    best: dict[int, tuple[float, float]] = {}
    while (later := order_loss(window * _STEP)) < _LARGEST_LOSS:
        if window > MAX_WINDOW_TICKS / _STEP**3 or (later <= _SMALLEST_LOSS and window * dt > _LONGEST_SECONDS):
            if later <= _SMALLEST_LOSS:
                return None
            break
        if loss > _SMALLEST_LOSS:
            slope = math.log(max(later, _SMALLEST_LOSS) / loss, _STEP)
            if slope < exponent - 1:
                break
            exponent = max(exponent, 2 * round(slope / 2))
            # Among windows that fit well, the longest: it has the most loss to show.
            miss = max(abs(slope - exponent), _SLOPE_TOLERANCE / 3)
            if miss <= best.get(exponent, (math.inf, 0))[0]:
                best[exponent] = miss, window
        window, loss = window * _STEP, later
    return {exponent: window for exponent, (_, window) in best.items()} or {least: window}


def _range_of_law(sequence: Stretchable, exponent: int, inside: float, shortest: float, dt: float) -> VisibleRange:
    order_loss, order = sequence.order_loss, exponent // 2 - 1

    def follows_law(ticks: float) -> bool:
        here, next_up = order_loss(ticks), order_loss(ticks * _SLOPE_STEP)
        if not 0 < here < _LARGEST_LOSS or not next_up:
            return False
        return abs(math.log(next_up / here, _SLOPE_STEP) - exponent) <= _SLOPE_TOLERANCE

    def stands_out(ticks: float) -> bool:
        return follows_law(ticks) and order_loss(ticks) >= MARGIN * sequence.floor(ticks).loss

    def text(ticks: float) -> str:
        return seconds(_rounded(ticks * dt))

    never = f"Order {order} shows at no duration:"
    if not follows_law(inside):
        if order_loss(inside) >= _LARGEST_LOSS:
            return VisibleRange(f"{never} even at {text(inside)} the loss is above {_LARGEST_LOSS:g}.")
        here, next_up = order_loss(inside), order_loss(inside * _SLOPE_STEP)
        slope = f", but near {text(inside)} as T^{math.log(next_up / here, _SLOPE_STEP):.1f}" if here * next_up else ""
        return VisibleRange(
            f"{never} the loss does not go as T^{exponent}{slope}. "
            "The noise is too fast or too strong, or the sequence does not decouple it."
        )
    beyond = inside * _STEP
    while follows_law(beyond) and beyond < MAX_WINDOW_TICKS / _STEP**2:
        inside, beyond = beyond, beyond * _STEP
    high = _edge(follows_law, inside, beyond)
    if order_loss(high) < MARGIN * (floor := sequence.floor(high)).loss:
        return VisibleRange(
            f"{never} the loss goes as T^{exponent} only up to {text(high)}, where it is {order_loss(high):.1e} beside "
            f"{min(floor.loss, 1):.1e} from all else, mostly {floor.cause}. A fit needs {MARGIN} times all else."
        )
    low = _start_of_sweep(sequence, _edge(stands_out, high, shortest), high)
    if low is None:
        return VisibleRange(f"Order {order} shows only near {text(high)}: too narrow a range for a fit.")
    # Rounded inwards, as a shorter window than `shortest` may have no room for the pulses.
    start, stop = _rounded(low * dt, math.ceil), _rounded(high * dt, math.floor)
    return VisibleRange(f"Order {order} shows from {seconds(start)} to {seconds(stop)}.", start, stop, order)


def _start_of_sweep(sequence: Stretchable, low: float, high: float) -> float | None:
    """From `low` up, the first start of a sweep to `high` whose points stand out. None if it is too narrow."""
    for _ in range(_MOST_SWEEPS):
        if high < _NARROWEST * low:
            break
        windows = [low * multiple for multiple in _CHECKED_MULTIPLES if low * multiple < high]
        floors = sequence.floors_in_sweep(windows, high)
        # Half the margin, or the start would creep up with every unlucky rounding.
        hidden = [t for t, floor in zip(windows, floors, strict=True) if sequence.order_loss(t) < MARGIN / 2 * floor[0]]
        if not hidden:
            return low
        low = hidden[-1] * _CHECKED_MULTIPLES[2]
    return None


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The last duration from `inside` towards `outside` at which `holds`, by halving."""
    while max(inside / outside, outside / inside) > _EDGE_PRECISION:
        middle = math.sqrt(inside * outside)
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside


def _rounded(value: float, to_whole: Callable[[float], int] = round) -> float:
    """To two digits."""
    power = math.floor(math.log10(value)) - 1
    return float(f"{to_whole(value / 10.0**power)}e{power}")
