from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nudd_hw.cli.options import Force, Json
from nudd_hw.cli.output import note, print_table, say, warn
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from nudd_hw.table import Table


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `nudd experiment` wrote.")],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Get the result of a saved job, and give a table that `fit` reads."""
    from nudd_hw.workflows.experiment import collect_experiment

    show(collect_experiment(folder, force=force), folder, as_json)


def show(table: "Table", folder: Path, as_json: bool) -> None:
    from nudd_hw.spec.spec import ENTANGLED_STATES
    from nudd_hw.workflows.experiment import record_path
    from nudd_hw.workflows.experiment_setup import DATA

    warn(table.warnings)
    if as_json:
        print(table.to_json())
    else:
        names = str(table.origin["qubits"]).split()
        whole = [row for row in table.rows if row.series.startswith(("+", "-", *ENTANGLED_STATES))]
        kind = "simulated" if table.origin["simulated"] else "measured"
        answer = f"{table.origin['device']} gave {len(whole):,} {kind} points."
        if len(whole) < len(table.rows):
            answer += f" The file also has a series for each of the {len(names)} qubits."
        say(answer)
        rows = [(row.series, seconds(row.time), f"{row.value:.4f}", row.shots) for row in whole]
        print_table(["state", "duration", "survival", "shots"], rows)
    note(f"wrote {record_path(folder).with_name(DATA)}" + (" (simulated)" if table.origin["simulated"] else ""))
