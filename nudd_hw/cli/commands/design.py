from pathlib import Path
from typing import Annotated, Any

import typer

from nudd_hw.cli.layers import Operators, OptionalSpec, Orders, spec_or_orders, split_list, whole_number
from nudd_hw.cli.options import Backend, CalibrationName, Force, Json
from nudd_hw.cli.output import note, print_json, print_table, say
from nudd_hw.errors import InputError, brief


def command(
    spec: OptionalSpec = None,
    orders: Orders = None,
    moos: Operators = None,
    need: Annotated[
        list[str] | None,
        typer.Option(metavar="ERROR=ORDER", help="Like Z=4, 01=3 or all=2: an operator, a type or all. Repeatable."),
    ] = None,
    max_pulses: Annotated[int | None, typer.Option(help="At most this many pulse times.")] = None,
    duration: Annotated[str | None, typer.Option(metavar='"20 us"', help="The window that pulses must fit.")] = None,
    calibration: CalibrationName = None,
    backend: Backend = None,
    count: Annotated[int, typer.Option(help="How many sequences to list.")] = 3,
    out: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Write the best as a spec.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the cheapest sequences for a need, or the best nesting of given layers."""
    from nudd_hw.outputs import check_outputs

    check_outputs([out], force=force, kind="spec", inputs=(spec, calibration, backend))
    operators = None if moos is None else split_list(moos)
    device: dict[str, Any] = {"duration": duration, "calibration": calibration, "backend": backend}
    if need:
        from nudd_hw.workflows.design import design

        if orders is not None or (spec is None) == (operators is None):
            raise InputError("--need chooses the orders. Give it either a spec or --moos, and no --orders.")
        found = design(spec or operators or [], _needs(need), max_pulses=max_pulses, count=count, **device)
        if out:
            found.best.save(out)
        _show(found, found.certainty, as_json)
    else:
        from nudd_hw.workflows.orders import best_nesting

        if max_pulses is not None or (spec is None and orders is None) or (any(device.values()) and not out):
            raise InputError(
                "give a need, like --moos X,Y --need Z=4 --need all=2, with any budget; "
                "or only layers to nest, as a spec or like --orders 3,4."
            )
        nesting = best_nesting(spec_or_orders(spec, orders), operators)
        if out:
            from nudd_hw.workflows.design import base_spec
            from nudd_hw.workflows.design_result import save_moved

            if not nesting.best.moos:
                raise InputError("a spec needs operators. Give --moos, like X,Y.")
            base = base_spec(spec or nesting.best.moos, **device)
            sequence = base.sequence.replace(
                family="nudd", order=None, moos=nesting.best.moos, orders=nesting.best.orders
            )
            save_moved(base.replace(sequence=sequence), out)
        _show(nesting, "", as_json)
    if out:
        note(f"wrote {out}")


def _needs(flags: list[str]) -> dict[str, int]:
    needs: dict[str, int] = {}
    for entry in (entry for flag in flags for entry in split_list(flag)):
        error, _, order = (part.strip() for part in entry.rpartition("="))
        if not error:
            raise InputError(f"--need: {brief(entry)} is no need. Write an error and its order, like Z=4.")
        needs[error] = max(needs.get(error, 0), whole_number(order, "--need"))
    return needs


def _show(result: Any, last_line: str, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
        return
    say(result.headline)
    header, rows = result.columns()
    if rows:
        print_table(header, rows)
    if last_line:
        say(last_line)
