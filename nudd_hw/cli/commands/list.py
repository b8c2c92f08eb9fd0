from nudd_hw.cli.options import Json
from nudd_hw.cli.output import print_json, print_table


def command(as_json: Json = False) -> None:
    """List the shipped calibrations and backend profiles."""
    from nudd_hw.spec.document import list_shipped

    shipped = list_shipped()
    if as_json:
        print_json(shipped)
    else:
        rows = [(kind[:-1], *entry) for kind, entries in shipped.items() for entry in entries.items()]
        print_table(["kind", "name", "description"], rows)
