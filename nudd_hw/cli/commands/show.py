from typing import Annotated

import typer

from nudd_hw.cli.output import note, say_verbatim
from nudd_hw.errors import InputError, brief, nearest


def command(name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `nudd list`.")]) -> None:
    """Print a shipped calibration or profile, to read or to copy."""
    from nudd_hw.spec.document import SHIPPED_KINDS, shipped

    paths = {name: path for kind in SHIPPED_KINDS for name, path in shipped(kind).items()}
    if name not in paths:
        raise InputError(f"no shipped file is called {brief(name)}. {nearest(name, paths)}")
    kind = "calibration" if name in shipped("calibrations") else "backend profile"
    # On standard error, so that the output stays the file itself.
    note(f"This is the {kind} {name}. `nudd show {name} > mine.toml` saves a copy to edit.")
    say_verbatim(paths[name].read_text(encoding="utf-8").rstrip())
