from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nudd_hw.cli.options import Json
from nudd_hw.cli.output import note, print_table, warn
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from nudd_hw.table import Table


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `nudd experiment` wrote.")],
    as_json: Json = False,
) -> None:
    """Get the result of a saved job, and give a table that `fit` reads."""
    from nudd_hw.workflows.experiment import collect_experiment

    show(collect_experiment(folder), folder, as_json)


def show(table: "Table", folder: Path, as_json: bool) -> None:
    from nudd_hw.workflows.experiment import DATA, record_path

    warn(table.warnings)
    if as_json:
        print(table.to_json())
    else:
        rows = [(row.series, seconds(row.time), f"{row.value:.4f}", row.shots) for row in table.rows]
        print_table(["state", "duration", "survival", "shots"], rows)
    note(f"wrote {record_path(folder).with_name(DATA)}" + (" (simulated)" if table.origin["simulated"] else ""))
