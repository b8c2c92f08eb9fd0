from nudd_hw.cli.layers import Operators, OptionalSpec, Orders, parse_orders, split_list
from nudd_hw.cli.options import Json
from nudd_hw.cli.output import print_json, print_table, say, warn
from nudd_hw.errors import InputError


def command(spec: OptionalSpec = None, orders: Orders = None, moos: Operators = None, as_json: Json = False) -> None:
    """Print the decoupling order of every error type."""
    from nudd_hw.theory.orders import order_table

    if (spec is None) == (orders is None) or (spec and moos):
        raise InputError("give either a spec, or --orders like 2,4,1,6 with --moos if you want operators named.")
    if spec:
        from nudd_hw.compiler.spec import load_spec

        sequence = load_spec(spec).sequence
        table = order_table(sequence.orders, sequence.moos)
    else:
        table = order_table(parse_orders(orders or ""), None if moos is None else split_list(moos))
    warn(table.warnings)
    if as_json:
        print_json(table.to_dict())
        return
    say(table.title)
    print_table(*table.columns())
    say(table.certainty)
