from collections.abc import Sequence
from typing import Annotated

import typer

from nudd_hw.cli.layers import Operators, OptionalSpec, Orders, spec_or_orders, split_list
from nudd_hw.cli.options import Json
from nudd_hw.cli.output import print_json, print_table, say, warn
from nudd_hw.errors import InputError


def command(
    spec: OptionalSpec = None,
    orders: Orders = None,
    moos: Operators = None,
    hamiltonian: Annotated[
        str | None, typer.Option(metavar='"ZZ + 0.1 XI"', help="Split this by type, and name what the MOOS leaves.")
    ] = None,
    coefficient: Annotated[
        str | None,
        typer.Option(metavar="10,00,01", help="Print only the coefficient F of these types, earliest first."),
    ] = None,
    digits: Annotated[int, typer.Option(help="Significant digits of the coefficient.")] = 30,
    as_json: Json = False,
) -> None:
    """Print the decoupling order of every error type."""
    from nudd_hw.workflows.orders import decoupling_orders, layers_of

    source, operators = spec_or_orders(spec, orders), None if moos is None else split_list(moos)
    if coefficient is not None:
        if hamiltonian is not None:
            raise InputError("a coefficient does not depend on the Hamiltonian. Give only one of the two flags.")
        _print_coefficient(layers_of(source, operators)[0], split_list(coefficient), digits, as_json)
        return
    table = decoupling_orders(source, operators, hamiltonian=hamiltonian)
    warn(table.warnings)
    if as_json:
        print_json(table.to_dict())
        return
    if table.chip:
        say(f"{table.chip.title}.")
        print_table(*table.chip.columns())
        say()
    say(table.headline)
    print_table(*table.columns())
    say(table.certainty)


def _print_coefficient(orders: Sequence[int], types: list[str], digits: int, as_json: bool) -> None:
    import mpmath

    from nudd_hw.theory.coefficients import nudd_coefficient

    value = mpmath.nstr(nudd_coefficient(orders, types, digits=digits), digits)
    if as_json:
        # As text, since readers of JSON round numbers to doubles.
        print_json({"format": 1, "orders": orders, "types": types, "digits": digits, "coefficient": value})
    else:
        say(value)
