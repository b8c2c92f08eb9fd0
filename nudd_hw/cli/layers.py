"""The flags that give layers on the command line, in place of a spec."""

import re
from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.errors import InputError, brief

OptionalSpec = Annotated[Path | None, typer.Argument(metavar="[SPEC]", help="A spec, in TOML.")]
Orders = Annotated[str | None, typer.Option(metavar="2,4,1,6", help="Sequence orders, innermost layer first.")]
Operators = Annotated[str | None, typer.Option(metavar="IZ,IX,ZI,XI", help="The MOOS, innermost layer first.")]


def split_list(text: str) -> list[str]:
    """The entries between the commas that are in no bracket."""
    entries, depth, start = [], 0, 0
    for mark in re.finditer(r"[][(),]", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if mark[0] == "," and depth == 0:
            entries.append(text[start : mark.start()])
            start = mark.end()
    return [entry.strip() for entry in (*entries, text[start:])]


def whole_number(text: str, flag: str) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,18}\s*", text) or int(text) < 1:
        raise InputError(f"{flag}: {brief(text)} is no order. Use a whole number, 1 or more, like 4.")
    return int(text)


def spec_or_orders(spec: Path | None, orders: str | None) -> Path | list[int]:
    if spec is not None and orders is None:
        return spec
    if spec is not None or orders is None:
        raise InputError("give either a spec or --orders, like --orders 2,4,1,6.")
    return [whole_number(entry, "--orders") for entry in orders.split(",")]
