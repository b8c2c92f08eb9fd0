"""The decoupling order of each qubit's errors and of each edge's ZZ."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nudd_hw.report import Section
from nudd_hw.theory.chip.graph import ColouredChip
from nudd_hw.theory.moos import type_of


def on_colours(letter: str, colours: Sequence[int], count: int) -> str:
    """The Pauli string on `count` colours that has the type of `letter` on a qubit of each of `colours`."""
    return "".join(letter if colours.count(colour) % 2 else "I" for colour in range(count))


@dataclass(frozen=True)
class ChipOrders:
    """An error's order depends only on the colours that it acts on. Order 0 means that it is not suppressed."""

    chip: ColouredChip
    by_colour: Mapping[int, Mapping[str, int]]  # of X, Y and Z
    zz_by_colours: Mapping[tuple[int, int], int]

    @property
    def qubits(self) -> dict[str, dict[str, int]]:
        """For each qubit's name, its "colour" and the orders of "X", "Y" and "Z"."""
        named = zip(self.chip.qubits, self.chip.colours, strict=True)
        return {name: {"colour": colour, **self.by_colour[colour]} for name, colour in named}

    @property
    def edges(self) -> dict[tuple[str, str], int]:
        """The order of ZZ for each coupled pair of names."""
        names = self.chip.qubits
        return {(names[a], names[b]): self.zz_by_colours[self.chip.colours_of((a, b))] for a, b in self.chip.edges}

    @property
    def title(self) -> str:
        least = {error: min(orders[error] for orders in self.by_colour.values()) for error in "XYZ"}
        if self.zz_by_colours:
            least["ZZ"] = min(self.zz_by_colours.values())
        orders = ", ".join(f"{error} {order}" for error, order in least.items())
        return f"The lowest orders on {len(self.chip.qubits)} qubits and {len(self.chip.edges)} edges are {orders}"

    def columns(self) -> tuple[list[str], list[list[object]]]:
        rows: list[list[object]] = []
        for colour, count in sorted(Counter(self.chip.colours).items()):
            first = self.chip.qubits[self.chip.colours.index(colour)]
            rows.append([f"qubits of colour {colour}, like {first}", count, *self.by_colour[colour].values(), None])
        for pair, count in sorted(Counter(map(self.chip.colours_of, self.chip.edges)).items()):
            rows.append([f"edges from colour {pair[0]} to {pair[1]}", count, *[None] * 3, self.zz_by_colours[pair]])
        return ["where", "count", "X", "Y", "Z", "ZZ"], rows

    def section(self) -> Section:
        return Section(self.title, (), *self.columns(), [self.chip.captioned_figure()])

    def to_dict(self) -> dict[str, Any]:
        edges = [{"qubits": list(pair), "ZZ": order} for pair, order in self.edges.items()]
        return {"qubits": self.qubits, "edges": edges}


def chip_orders(chip: ColouredChip, moos: Sequence[str], order_of_type: Mapping[str, int]) -> ChipOrders:
    """`moos` has a letter for each colour."""

    def order(letter: str, *colours: int) -> int:
        return order_of_type[type_of(on_colours(letter, colours, len(moos[0])), moos)]

    by_colour = {}
    for colour in sorted(set(chip.colours)):
        by_colour[colour] = {letter: order(letter, colour) for letter in "XYZ"}
    pairs = sorted(set(map(chip.colours_of, chip.edges)))
    return ChipOrders(chip, by_colour, {pair: order("Z", *pair) for pair in pairs})
