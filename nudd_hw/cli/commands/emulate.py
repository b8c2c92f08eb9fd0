import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Force, Json, Scheduler, SpecOrSchedules, Workers
from nudd_hw.cli.output import note, print_table, say_verbatim, suggest, warn
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from nudd_hw.table import Table


def command(
    spec: SpecOrSchedules,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", dir_okay=False, help="Save the table. Makes the run resumable.")
    ] = None,
    noise_from: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A noise file. For saved schedules also a spec, with its shots."),
    ] = None,
    backend: Backend = None,
    calibration: CalibrationName = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate a spec, and give a table that `fit` reads."""
    from nudd_hw.cli.long_run import checkpoint_beside, long_run
    from nudd_hw.files import is_stream, write_file
    from nudd_hw.outputs import check_outputs
    from nudd_hw.workflows.emulate import emulate

    check_outputs([out], force=force, kind="table", inputs=(spec, noise_from, calibration, backend))
    with long_run(workers, scheduler, checkpoint_beside(out)) as running:
        table = emulate(spec, noise_from=noise_from, calibration=calibration, backend=backend, **running)
        if out:
            # Again, now that the files which the spec names are known.
            check_outputs([out], force=force, kind="table")
            write_file(out, table.to_csv())
    # Standard output is kept for the table, which may go to a pipe.
    note(_headline(table))
    if as_json:
        print(table.to_json())
    elif not out:
        _print_points(table)
    note(table.describe())
    warn(table.warnings)
    if out:
        note(f"wrote {out}")
    if out and not as_json and not is_stream(out):
        suggest("fit it", "fit", out)


def _headline(table: "Table") -> str:
    count = len({row.series for row in table.rows})
    opening = f"Simulated {count:,} series"
    usable = [row for row in table.rows if not row.flag]
    if not usable:
        return f"{opening}, but every point is flagged."
    points = sorted((row for row in usable if row.series == usable[0].series), key=lambda row: row.time)
    first, last = (f"{_value_text(row.value)} at {seconds(row.time)}" for row in (points[0], points[-1]))
    course = f"goes from {first} to {last}" if len(points) > 1 else f"is {first}"
    return f"{opening}: for {points[0].series}, the {points[0].quantity} {course}."


def _value_text(value: Any, digits: int = 4) -> str:
    """The ideal model's errors can lie far below the range of floats."""
    import mpmath

    return str(mpmath.nstr(mpmath.mpf(value), digits))


def _print_points(table: "Table") -> None:
    """For a reader in a terminal, and as the CSV file anywhere else."""
    if not sys.stdout.isatty():
        say_verbatim(table.to_csv().rstrip())
        return
    rows = [
        (row.series, seconds(row.time), row.quantity, _value_text(row.value, 10), _value_text(row.sigma, 2), row.flag)
        for row in table.rows
    ]
    print_table(("series", "time", "quantity", "value", "sigma", "flag"), rows)
