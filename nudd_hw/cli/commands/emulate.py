from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Force, Json, Scheduler, SpecOrSchedules, Workers
from nudd_hw.cli.output import note, say_verbatim, warn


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
    from nudd_hw.files import write_file
    from nudd_hw.outputs import check_outputs
    from nudd_hw.workflows.emulate import emulate

    check_outputs([out], force=force, kind="table", inputs=(spec, noise_from, calibration, backend))
    with long_run(workers, scheduler, checkpoint_beside(out)) as running:
        table = emulate(spec, noise_from=noise_from, calibration=calibration, backend=backend, **running)
        if out:
            # Again, now that the files which the spec names are known.
            check_outputs([out], force=force, kind="table")
            write_file(out, table.to_csv())
    note(table.describe())
    warn(table.warnings)
    if as_json:
        print(table.to_json())
    elif not out:
        say_verbatim(table.to_csv().rstrip())
    if out:
        note(f"wrote {out}")
