from nudd_hw.cli.options import Json
from nudd_hw.cli.output import print_json, print_table, say


def command(as_json: Json = False) -> None:
    """List the shipped calibrations and backend profiles."""
    from nudd_hw.spec.document import list_shipped

    shipped = list_shipped()
    if as_json:
        print_json(shipped)
        return
    counts = f"{len(shipped['calibrations'])} calibrations and {len(shipped['backends'])} backend profiles"
    say(f"There are {counts}. `nudd show NAME` prints one.")
    for kind, descriptions in shipped.items():
        say()
        print_table([kind.removesuffix("s"), "description"], descriptions.items())
