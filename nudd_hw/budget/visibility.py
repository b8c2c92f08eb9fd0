"""The range of durations in which a sweep would show the order of a sequence."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from nudd_hw.compiler.place import MAX_WINDOW_TICKS
from nudd_hw.units import seconds

# The order shows where its loss is this many times all else, and its slope within 1 of the ideal exponent.
MARGIN = 10
_LARGEST_LOSS = 0.1
# Below this, a loss is near the rounding error of its sum, and far below any that can be measured.
_SMALLEST_LOSS = 1e-22
_STEP = 2.0


@dataclass(frozen=True)
class VisibleRange:
    """Durations in seconds, good to about 10%. If there are none, or they were not found, `text` says why."""

    text: str
    low: float | None = None
    high: float | None = None
    order: int | None = None


def visible_range(
    order_loss: Callable[[float], float],
    floor: Callable[[float], tuple[float, str]],
    shortest: float,
    least_order: int,
    dt: float,
) -> VisibleRange:
    """For windows from `shortest` ticks up. `floor` gives the loss from all else, and its main cause."""
    low, loss, exponent = shortest, order_loss(shortest), 2 * least_order + 2
    while (later := order_loss(low * _STEP)) < _LARGEST_LOSS:
        if low > MAX_WINDOW_TICKS / _STEP**2 or (later <= _SMALLEST_LOSS and low * dt > 100):
            return VisibleRange("No order shows: with perfect pulses, this noise would cause no loss.")
        if loss > _SMALLEST_LOSS:
            slope = math.log(max(later, _SMALLEST_LOSS) / loss, _STEP)
            if slope < exponent - 1:
                break
            exponent = max(exponent, 2 * round(slope / 2))
        low, loss = low * _STEP, later
    order = exponent // 2 - 1

    def follows_law(ticks: float) -> bool:
        here, next_up = order_loss(ticks), order_loss(ticks * 1.05)
        return here <= _SMALLEST_LOSS or (here < _LARGEST_LOSS and next_up >= here * 1.05 ** (exponent - 1))

    never = f"Order {order} shows at no duration:"
    if not follows_law(low := max(low / _STEP, shortest)):
        return VisibleRange(
            f"{never} even at {seconds(_rounded(shortest * dt))} the loss does not go as T^{exponent}. "
            "The noise is too fast or too strong, or the sequence does not decouple it."
        )
    high = _edge(follows_law, low, low * _STEP**2)
    others, cause = floor(high)
    if order_loss(high) < MARGIN * others:
        return VisibleRange(
            f"{never} the loss goes as T^{exponent} only up to {seconds(_rounded(high * dt))}, where it is "
            f"{order_loss(high):.1e} beside {min(others, 1):.1e} from all else, mostly {cause}."
        )
    low = _edge(lambda ticks: order_loss(ticks) >= MARGIN * floor(ticks)[0], high, shortest)
    if high < 1.2 * low:
        return VisibleRange(
            f"Order {order} shows only near {seconds(_rounded(high * dt))}: too narrow a range for a fit."
        )
    low, high = _rounded(low * dt), _rounded(high * dt)
    return VisibleRange(f"Order {order} shows from {seconds(low)} to {seconds(high)}.", low, high, order)


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The last duration from `inside` towards `outside` at which `holds`, by halving."""
    while abs(math.log(inside / outside)) > 0.1:
        middle = math.sqrt(inside * outside)
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
