"""The cheapest nestings and orders that give each error type the order that it needs."""

import heapq
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from nudd_hw.theory import exact, timing
from nudd_hw.theory.bounds import best_permutation, bound_order

# What was ruled out before a solution: everything cheaper, that in the paper's nesting by the bound, or only some.
Coverage = Literal["all", "best nesting", "partial"]

# In the units of `exact.work`: for the paper's nestings by their bounds, and for all else.
_MAIN_WORK = 6.0
_EXTRA_WORK = 3.0


class Layers(NamedTuple):
    """Indices into the MOOS with their sequence orders, innermost first."""

    indices: tuple[int, ...]
    orders: tuple[int, ...]

    def type_of(self, error_type: str) -> str:
        """A type of the whole MOOS as a type of these layers."""
        return "".join(error_type[index] for index in self.indices)


def _need_of_layer_alone(needs: list[tuple[list[int], int]]) -> int:
    return next((order for layers, order in needs if len(layers) == 1), 0)


def _order_ceiling(orders: Sequence[int], layers: list[int]) -> int:
    """In any nesting, a type's order is below the sum of N_i + 1 over the layers that act on it.

    That is because a product of coefficients is a sum of coefficients.
    """
    return sum(orders[layer] + 1 for layer in layers if orders[layer])


class Search:
    """Goes through all choices of orders, 0 for a layer left out, by rising number of pulse times.

    `needs` gives the least order for types of the MOOS. `weights` says how costly each operator's pulse is.
    Once orders are not `affordable`, no higher ones may be. `fits` has the last word on a sequence.
    """

    def __init__(
        self,
        needs: Mapping[str, int],
        weights: Sequence[float],
        affordable: Callable[[Sequence[int]], bool] = lambda _: True,
        fits: Callable[[Layers], bool] = lambda _: True,
    ) -> None:
        self._needs = sorted(needs.items(), key=lambda need: -need[1])
        self._weights, self._affordable, self._fits = weights, affordable, fits
        # Each need as the layers that act on it, filed under the last of them.
        self._ending_at: list[list[tuple[list[int], int]]] = [[] for _ in weights]
        for name, order in self._needs:
            self._ending_at[name.rindex("1")].append(([k for k, r in enumerate(name) if r == "1"], order))
        self._apart: list[tuple[list[int], int]] = []
        for layers, order in sorted(itertools.chain(*self._ending_at), key=lambda need: (-need[1], len(need[0]))):
            if not any(set(layers) & set(taken) for taken, _ in self._apart):
                self._apart.append((layers, order))
        self._tables: dict[tuple[int, ...], list[int]] = {}
        self._main_work, self._extra_work = _MAIN_WORK, _EXTRA_WORK
        self.coverage: Coverage = "all"

    def solutions(self) -> Iterator[Layers]:
        """One nesting for each choice of orders. `coverage` is up to date with each."""
        found = False
        for orders in self._choices():
            if layers := self._nested(orders):
                found = True
                yield layers
        if not found and self._main_work < 0:
            self.coverage = "partial"
            if self._affordable((layers := self._by_descent()).orders) and self._fits(layers):
                yield layers

    def _choices(self) -> Iterator[tuple[int, ...]]:
        # No nesting lifts a type that anticommutes with one layer above that layer's order.
        least = tuple(map(_need_of_layer_alone, self._ending_at))
        heap = [(0, 0, 0.0, least, 0)]
        while heap and self._main_work >= 0:
            *_, orders, first = heapq.heappop(heap)
            if not self._affordable([order for order in orders if order]):
                continue
            # Each choice is reached once: the layers before `first` are settled.
            for k in range(first, len(orders)):
                self._main_work -= 2e-5 + 1e-6 * len(self._ending_at[k])
                more = (*orders[:k], orders[k] + 1, *orders[k + 1 :])
                weight = sum(map(operator.mul, more, self._weights))
                heapq.heappush(heap, (*self._least_cost(more), weight, more, k))
                if any(_order_ceiling(orders, layers) <= n for layers, n in self._ending_at[k]):
                    break
            else:
                yield orders

    def _least_cost(self, orders: Sequence[int]) -> tuple[int, int]:
        """The fewest pulse times and intervals of a solution with these orders or higher ones.

        The layers that act on a need of order n make over n intervals. For needs that share no layer, these multiply.
        """
        least = intervals = timing.interval_count(orders)
        for layers, need in self._apart:
            own = math.prod(orders[k] + 1 for k in layers)
            least = least // own * max(own, need + 1)
        return (timing.pulse_count(orders) if least == intervals else least - 1), least

    def _best_nesting(self, orders: Sequence[int]) -> Layers:
        """The paper's nesting, with the cheapest pulses inside where it leaves a choice."""
        used = sorted((k for k, order in enumerate(orders) if order), key=self._weights.__getitem__)
        indices = tuple(used[k] for k in best_permutation([orders[k] for k in used]))
        return Layers(indices, tuple(orders[k] for k in indices))

    def _nested(self, orders: tuple[int, ...]) -> Layers | None:
        fitting_work = 2e-3 + 1e-6 * min(timing.interval_count(orders), 10**6)
        for number, indices in enumerate(itertools.permutations(self._best_nesting(orders).indices)):
            if number and not self._spend(2e-5):
                break
            layers = Layers(indices, tuple(orders[k] for k in indices))
            meets = self._meets(layers)
            if meets and (not number or self._spend(fitting_work)) and self._fits(layers):
                return layers
            if not number:
                self._main_work -= fitting_work if meets else 3e-5
        return None

    def _is_guaranteed(self, layers: Layers) -> bool:
        return all(bound_order(layers.orders, layers.type_of(name)) >= need for name, need in self._needs)

    def _meets(self, layers: Layers) -> bool:
        orders, depth = layers.orders, self._needs[0][1]
        if orders not in self._tables:
            if self._is_guaranteed(layers):
                return True
            if not self._spend(exact.work(orders, depth)):
                return False
            self._tables[orders] = exact.orders_up_to(orders, depth, exact.seeded(orders))
        return all(self._tables[orders][int(layers.type_of(name), 2)] >= need for name, need in self._needs)

    def _spend(self, work: float) -> bool:
        if work > self._extra_work:
            self.coverage = "best nesting"
            return False
        self._extra_work -= work
        return True

    def _by_descent(self) -> Layers:
        """From the highest need on every layer, lower each layer in turn as far as the bounds allow."""
        orders = [self._needs[0][1]] * len(self._weights)
        for k in sorted(range(len(orders)), key=lambda k: -self._weights[k]):
            highest, orders[k] = orders[k], 0
            while orders[k] < highest and not (any(orders) and self._is_guaranteed(self._best_nesting(orders))):
                orders[k] += 1
        return self._best_nesting(orders)
