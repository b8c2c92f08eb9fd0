from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Json, Scheduler, SpecOrSchedules, Workers
from nudd_hw.cli.output import note, warn


def command(
    spec: SpecOrSchedules,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", dir_okay=False, help="Save the table. Makes the run resumable.")
    ] = None,
    noise_from: Annotated[
        Path | None, typer.Option(metavar="SPEC", help="For saved schedules: take noise and shots from this spec.")
    ] = None,
    backend: Backend = None,
    calibration: CalibrationName = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Simulate a spec, and give a table that `fit` reads."""
    from nudd_hw.cli.long_run import long_run
    from nudd_hw.files import check_distinct
    from nudd_hw.workflows.emulate import emulate

    check_distinct(out, spec, noise_from, calibration, backend)
    with long_run(workers, scheduler, out.with_name(f"{out.name}.checkpoint") if out else None) as running:
        table = emulate(spec, noise_from=noise_from, calibration=calibration, backend=backend, **running)
        if out:
            table.save(out)
    note(table.describe())
    warn(table.warnings)
    if as_json:
        print(table.to_json())
    elif not out:
        print(table.to_csv(), end="")
    if out:
        note(f"wrote {out}")
