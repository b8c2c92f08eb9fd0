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


def keys_of_name(name: str, moos: Sequence[str], qubits: int) -> dict[str, Any]:
    """The keys of `[sequence]` that a name stands for. "nudd" takes the layers `moos`."""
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
