from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.output import note


def command(folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path()) -> None:
    """Write a commented starter spec and calibration."""
    from nudd_hw.workflows.starter import write_starter

    written = write_starter(folder)
    for path in written:
        note(f"wrote {path}")
    note(f"Next: nudd compile {written[0]}")
