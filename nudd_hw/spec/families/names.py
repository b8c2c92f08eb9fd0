"""Short names of sequences, like "cpmg-16" and "xy8x3": a family, its orders, and the cycles after an x."""

import re
from collections.abc import Sequence
from typing import Any

from nudd_hw.errors import InputError, nearest
from nudd_hw.spec.families.table import FAMILIES

# NUDD with these letters as its layers, on all qubits at once.
_NESTED_LETTERS = {"udd": "X", "qdd": "XY"}
_NAME = re.compile(
    rf"(?P<family>{'|'.join([*FAMILIES, *_NESTED_LETTERS])})"
    r"(?:-?(?P<orders>\d{1,9}(?:,\d{1,9})*))?(?:x(?P<cycles>\d{1,9}))?"
)


def keys_of_name(name: str, moos: Sequence[str], qubits: int, *, stagger: bool = False) -> dict[str, Any]:
    """The keys of `[sequence]` that a name stands for. "nudd" takes the layers `moos`.

    With `stagger`, "udd" and "qdd" have an X layer for each of two colours, and "qdd" its Y layer on both.
    """
    if not stagger:
        return _plain_keys(name, moos, qubits)
    keys = _plain_keys(name, moos, 1)
    if name.strip().lower().startswith("udd"):
        keys = {"family": "udd", "order": keys["orders"][0], "cycles": keys["cycles"]}
    elif name.strip().lower().startswith("qdd"):
        inner, outer = keys["orders"]
        keys |= {"moos": ["XI", "IX", "YY"], "orders": [inner, inner, outer]}
    return keys | {"stagger": True}


def _plain_keys(name: str, moos: Sequence[str], qubits: int) -> dict[str, Any]:
    match = _NAME.fullmatch(re.sub(r"[\s()]", "", name.lower()))
    if not match:
        examples = [example for family in FAMILIES.values() for example in family.examples]
        raise InputError(f"unknown name. {nearest(name, examples)}")
    family, cycles = match["family"], int(match["cycles"] or 1)
    orders = [int(order) for order in match["orders"].split(",")] if match["orders"] else []
    if family in _NESTED_LETTERS:
        moos = [letter * qubits for letter in _NESTED_LETTERS[family]]
    elif family != "nudd":
        if len(orders) > 1:
            raise InputError(f"{family} takes at most one number.")
        return {"family": family, "order": orders[0] if orders else None, "cycles": cycles}
    if not moos:
        raise InputError("the spec's sequence has no moos. Use udd or qdd.")
    if len(orders) != len(moos):
        example = ",".join(["4"] * len(moos))
        raise InputError(f"give an order for each of its {len(moos)} layers, like {family}-{example}.")
    return {"moos": list(moos), "orders": orders, "cycles": cycles}
