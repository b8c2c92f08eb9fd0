"""The paper's best nesting of given layers, and what it gains over the nesting as given."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from nudd_hw.frames import data_frame
from nudd_hw.report import Section, section_html
from nudd_hw.theory.bounds import best_permutation
from nudd_hw.theory.matrix_moos import AnyMoos, short_names
from nudd_hw.theory.orders import FULL_WORK, OrderTable, TypeOrder, order_table


@dataclass(frozen=True)
class Change:
    """An error whose order changes. `type` is its type in the nesting as given."""

    type: str
    operator: str | None
    before: int
    after: int


@dataclass(frozen=True, repr=False)
class Nesting:
    """`layers` holds the given layers' numbers, from 1, in their best order, innermost first."""

    layers: tuple[int, ...]
    given: OrderTable
    best: OrderTable

    def pairs(self) -> list[tuple[TypeOrder, TypeOrder]]:
        """Each error's row before and after."""
        after = {row.type: row for row in self.best.types}
        return [(row, after["".join(row.type[k - 1] for k in self.layers)]) for row in self.given.types]

    @property
    def is_exact(self) -> bool:
        """Whether `changes` compares true orders. If not, it compares bounds."""
        return all(row.exact is not None for row in (*self.given.types, *self.best.types))

    @property
    def changes(self) -> list[Change]:
        key = "exact" if self.is_exact else "bound"
        both = [Change(old.type, old.operator, getattr(old, key), getattr(new, key)) for old, new in self.pairs()]
        return [change for change in both if change.before != change.after]

    @property
    def title(self) -> str:
        return "Best nesting"

    @property
    def headline(self) -> str:
        """The answer in a sentence."""
        if not self.changes:
            return "Keep these layers as they are: the paper's nesting changes no order."
        moos = f" on {', '.join(short_names(self.best.moos))}" if self.best.moos else ""
        layers, orders = (",".join(map(str, numbers)) for numbers in (self.layers, self.best.orders))
        return f"The best nesting takes the layers as {layers}, which gives the orders {orders}{moos}."

    def columns(self) -> tuple[list[str], list[list[object]]]:
        kind = "exact" if self.is_exact else "bound"
        header = ["type as given", "operator", f"{kind} as given", f"{kind} at best"]
        return header, [[*vars(change).values()] for change in self.changes]

    def to_dict(self) -> dict[str, Any]:
        changes = [dict(vars(change)) for change in self.changes]
        best = {"layers": self.layers, "orders": self.best.orders, "moos": self.best.moos}
        return {"format": 1, **best, "compared": "exact" if self.is_exact else "bound", "changes": changes}

    def to_pandas(self) -> Any:
        """One row for each error type as given, with its best known order `before` and `after`."""
        return data_frame(
            vars(Change(old.type, old.operator, old.best_known, new.best_known)) for old, new in self.pairs()
        )

    def __repr__(self) -> str:
        return f"<{self.headline}>"

    def _repr_html_(self) -> str:
        return section_html(Section(self.title, [self.headline], *self.columns()))


def best_nesting(
    orders: Iterable[int], moos: AnyMoos | Iterable[Any] | None = None, *, work: float = FULL_WORK
) -> Nesting:
    """Even orders inside, then the odd ones falling outwards. The pulse times stay as many, and tau / T the same."""
    given = order_table(orders, moos, work=work)
    layers = best_permutation(given.orders)
    best = given
    if layers != sorted(layers):
        operators = [given.moos[k] for k in layers] if given.moos else None
        best = order_table([given.orders[k] for k in layers], operators, work=work)
    return Nesting(tuple(k + 1 for k in layers), given, best)
