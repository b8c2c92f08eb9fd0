from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.output import note, suggest


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
    qubit: Annotated[str, typer.Option(metavar="KIND", help="transmon, nv-centre or trapped-ion.")] = "transmon",
) -> None:
    """Write a commented starter spec and calibration."""
    from nudd_hw.workflows.starter import STARTERS, write_starter

    spec, calibration = write_starter(folder, qubit=qubit)
    note(f"Wrote a starter for {STARTERS[qubit]}: the experiment is in {spec}, and the qubit in {calibration}.")
    note(f"--qubit chooses among the starters: {', '.join(STARTERS)}.")
    suggest("simulate it", "run", spec, "--out", folder / "out")
