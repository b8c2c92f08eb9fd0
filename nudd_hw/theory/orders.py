"""The table of decoupling orders of the error types."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from nudd_hw.errors import InputError, brief
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.report import Section, section_html
from nudd_hw.theory.bounds import Cause, bound_order, explain, naive_order
from nudd_hw.theory.chip.orders import ChipOrders
from nudd_hw.theory.exact import true_orders
from nudd_hw.theory.hamiltonian_parts import HamiltonianPart
from nudd_hw.theory.matrix_moos import AnyMoos, as_moos, short_names
from nudd_hw.theory.moos import error_types
from nudd_hw.theory.timing import checked_orders

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LAYERS = 12
# Limits on `exact.work`: for a table that was asked for, and for one that another command shows in passing.
FULL_WORK = 40.0
QUICK_WORK = 0.3


@dataclass(frozen=True)
class TypeOrder:
    """One error type. `operator` is an example of it. `cause` and `reason` say why `exact` is not `naive`."""

    type: str
    operator: str | None
    naive: int
    bound: int
    exact: int | None = None
    cause: Cause | None = None
    reason: str | None = None

    @property
    def best_known(self) -> int:
        return self.bound if self.exact is None else self.exact


@dataclass(frozen=True, repr=False)
class OrderTable:
    """The decoupling order of every error type, and the least of them. `table["0010"]` is one type's row.

    `error_chance` is an upper estimate of the chance that any `exact` is too high. None is ever too low.
    `hamiltonian` holds the parts of a Hamiltonian by type, if one was given. For a MOOS that is spread over a chip,
    the operators are on its colours, and `chip` has the orders of each qubit and each edge.
    """

    orders: tuple[int, ...]
    moos: tuple[str, ...] | None
    overall: int
    types: tuple[TypeOrder, ...]
    error_chance: float = 0.0
    warnings: tuple[str, ...] = ()
    hamiltonian: tuple[HamiltonianPart, ...] = ()
    chip: ChipOrders | None = None

    def __getitem__(self, error_type: str) -> TypeOrder:
        for row in self.types:
            if row.type == error_type:
                return row
        raise InputError(f"{brief(error_type)} is no error type here. Give one like {self.types[-1].type!r}.")

    def __iter__(self) -> Iterator[TypeOrder]:
        return iter(self.types)

    @property
    def untouched(self) -> dict[str, complex]:
        """The terms of the Hamiltonian that commute with every layer, and so are not suppressed."""
        return next((dict(part.terms) for part in self.hamiltonian if part.untouched), {})

    @property
    def title(self) -> str:
        operators = f" on {', '.join(short_names(self.moos))}" if self.moos else ""
        return f"Orders {','.join(map(str, self.orders))}{operators}: overall decoupling order {self.overall}"

    @property
    def headline(self) -> str:
        """The answer in a sentence."""
        operators = f" on {', '.join(short_names(self.moos))}" if self.moos else ""
        return f"NUDD({','.join(map(str, self.orders))}){operators} has the overall decoupling order {self.overall}."

    @property
    def certainty(self) -> str:
        """The chance of error, in words."""
        if all(row.exact is None for row in self.types):
            return "The true orders are at least the bounds."
        if not self.error_chance:
            return "The exact orders are proved: each equals its bound and has a coefficient that is not zero."
        return f"The chance that any exact order is wrong is at most about {self.error_chance:.0e}."

    def columns(self) -> tuple[list[str], list[list[object]]]:
        """The header and the rows to show, without the columns that would be empty."""
        terms = {part.type: str(part) for part in self.hamiltonian}
        columns: dict[str, list[Any]] = {}
        for name in ("type", "operator", "naive", "bound", "exact"):
            columns[name] = [getattr(row, name) for row in self.types]
        columns["your terms"] = [terms.get(row.type, "") for row in self.types]
        columns["reason"] = [row.reason or "" for row in self.types]
        shown = {name: cells for name, cells in columns.items() if set(cells) - {None, ""}}
        return list(shown), [list(row) for row in zip(*shown.values(), strict=True)]

    def section(self) -> Section:
        return Section(self.title, [self.certainty, *self.warnings], *self.columns())

    def to_dict(self) -> dict[str, Any]:
        """As JSON. A coefficient is a number, or [real, imaginary]."""
        parts = [
            {"type": part.type, "order": self[part.type].best_known, "terms": _json_terms(part)}
            for part in self.hamiltonian
        ]
        rows = [dict(vars(row)) for row in self.types]
        chip = self.chip.to_dict() if self.chip else None
        written = {"types": rows, "hamiltonian": parts, "untouched": list(self.untouched), "chip": chip}
        return {"format": 1, **vars(self), **written}

    def to_pandas(self) -> Any:
        """One row for each error type."""
        return data_frame(map(vars, self.types))

    @checked
    def plot_chip(self, ax: "Axes | None" = None) -> "Axes":
        """The coupling graph with each qubit in its colour, on a matplotlib axis."""
        if self.chip is None:
            raise InputError("these orders are on no chip. Give a spec with stagger = true.")
        return self.chip.chip.plot(ax)

    def __repr__(self) -> str:
        return f"<{self.title}>"

    def _repr_html_(self) -> str:
        sections = [self.chip.section(), self.section()] if self.chip else [self.section()]
        return "".join(map(section_html, sections))


def _json_terms(part: HamiltonianPart) -> dict[str, Any]:
    return {name: [x.real, x.imag] if x.imag else x.real for name, x in part.terms.items()}


def checked_layers(
    orders: Iterable[int], moos: AnyMoos | Iterable[Any] | None
) -> tuple[tuple[int, ...], AnyMoos | None]:
    """The orders and the MOOS, if they belong together and their types are few enough to list."""
    orders, moos = checked_orders(orders), None if moos is None else as_moos(moos)
    if len(orders) > MAX_LAYERS:
        raise InputError(f"{len(orders)} layers are over the limit of {MAX_LAYERS} for a table of types. Use fewer.")
    if moos and len(moos.operators) != len(orders):
        raise InputError(f"{len(orders)} orders for {len(moos.operators)} operators. Give one for each.")
    return orders, moos


def order_table(
    orders: Iterable[int], moos: AnyMoos | Iterable[Any] | None = None, *, work: float = FULL_WORK
) -> OrderTable:
    """The naive order, the theorem's bound and the true order of each type. Layers are listed innermost first."""
    orders, moos = checked_layers(orders, moos)
    operators = moos.representatives() if moos else {}
    names = error_types(len(orders))
    bounds = [bound_order(orders, name) for name in names]
    exact, chance = true_orders(orders, bounds, work)
    types = tuple(
        _row(orders, name, operators.get(name), bound, order)
        for name, bound, order in zip(names, bounds, exact, strict=True)
    )
    warnings: tuple[str, ...] = ()
    if None in exact:
        remedy = "`nudd orders` looks further." if work < FULL_WORK else "Lower the orders, or use fewer layers."
        warnings = (f"the exact orders of {exact.count(None)} types would take too long, and are left out. {remedy}",)
    return OrderTable(orders, moos.operators if moos else None, min(orders), types, chance, warnings)


def single_layer_table(orders: Sequence[int], moos: tuple[str, ...]) -> OrderTable:
    """For more layers than a table can hold: the types that anticommute with one layer, which have the least orders."""
    names = [format(1 << k, f"0{len(orders)}b") for k in range(len(orders))]
    types = tuple(_row(orders, name, None, bound_order(orders, name), None) for name in names)
    warning = f"of 2^{len(orders)} error types, only those that anticommute with one layer are listed."
    return OrderTable(tuple(orders), moos, min(orders), types, warnings=(warning,))


def _row(orders: Sequence[int], name: str, operator: str | None, bound: int, exact: int | None) -> TypeOrder:
    why = None if exact is None else explain(orders, name, exact)
    cause, reason = why or (None, None)
    return TypeOrder(name, operator, naive_order(orders, name), bound, exact, cause, reason)
