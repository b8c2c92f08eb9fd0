"""What theory says about a spec's sequence, quickly enough to be shown on every compile."""

import json

from nudd_hw.errors import listing
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory.bounds import best_permutation, bound_order
from nudd_hw.theory.chip.graph import ColouredChip
from nudd_hw.theory.chip.orders import ChipOrders, chip_orders
from nudd_hw.theory.matrix_moos import as_moos
from nudd_hw.theory.nesting import best_nesting
from nudd_hw.theory.orders import MAX_LAYERS, QUICK_WORK, OrderTable, order_table, single_layer_table


def sequence_orders(sequence: Sequence) -> OrderTable | None:
    """The order table of an NUDD sequence, with `exact` left None where it would take long. None for a baseline."""
    sequence = sequence.in_full()
    if sequence.family != "nudd":
        return None
    if len(sequence.orders) > MAX_LAYERS:
        return single_layer_table(sequence.orders, sequence.moos)
    return order_table(sequence.orders, sequence.moos, work=QUICK_WORK)


def orders_on_chip(table: OrderTable | None, chip: ColouredChip) -> ChipOrders | None:
    """What the table of a MOOS on the colours says about each qubit and each edge."""
    if table is None or table.moos is None or len(table.orders) > MAX_LAYERS:
        return None
    return chip_orders(chip, table.moos, {row.type: row.best_known for row in table.types})


def nesting_hint(sequence: Sequence) -> str | None:
    """How to nest the same layers so that some error gains in order and none loses, if that can be done."""
    layers = best_permutation(sequence.orders)
    if layers == sorted(layers):
        return None
    gain = _gain(sequence) if len(layers) <= MAX_LAYERS else _gain_of_many(sequence.orders, layers)
    if not gain:
        return None
    orders = [sequence.orders[k] for k in layers]
    moos = json.dumps([sequence.moos[k] for k in layers])
    change = f"moos = {moos}, orders = {orders}"
    if len(moos) > 200:
        change = f"layers {', '.join(str(k + 1) for k in layers)} in that order"
    return f"another nesting of the same layers is better: {change} {gain}, with as many pulse times."


def _gain(sequence: Sequence) -> str | None:
    nesting = best_nesting(sequence.orders, work=QUICK_WORK / 2)
    changes = nesting.changes
    if not changes or any(change.after < change.before for change in changes):
        return None
    operators = as_moos(sequence.moos).representatives()
    gains = []
    for change in sorted(changes, key=lambda change: change.before):
        operator = operators.get(change.type)
        name = operator if operator and len(operator) <= 24 else f"type {change.type}"
        gains.append(f"{name} from {change.before} to {change.after}")
    return f"raises the {'order' if nesting.is_exact else 'guaranteed order'} of {listing(gains, 4)}"


def _gain_of_many(orders: tuple[int, ...], layers: list[int]) -> str | None:
    """No nesting has a higher bound than the paper's for any type, so one type that gains is enough."""
    best, count = [orders[k] for k in layers], len(orders)
    one_or_two_layers = {1 << a | 1 << b for a in range(count) for b in range(a + 1)}
    for bits in sorted(one_or_two_layers, key=int.bit_count):
        name = format(bits, f"0{count}b")
        before, after = bound_order(orders, name), bound_order(best, "".join(name[k] for k in layers))
        if after > before:
            return f"raises the guaranteed order of type {name} from {before} to {after}"
    return None
