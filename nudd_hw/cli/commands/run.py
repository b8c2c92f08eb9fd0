from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Force, Json, Scheduler, SpecPath, Workers
from nudd_hw.cli.output import note, print_json, warn


def command(
    spec: SpecPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", file_okay=False, help="Write the report, data and schedules here.")
    ] = None,
    backend: Backend = None,
    calibration: CalibrationName = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Compile, emulate and fit a spec, and write a report."""
    from nudd_hw.cli.fit_output import print_fits
    from nudd_hw.cli.long_run import long_run
    from nudd_hw.workflows.run import run

    with long_run(workers, scheduler, out / "data.csv.checkpoint" if out else None) as running:
        result = run(spec, out, calibration=calibration, backend=backend, force=force, **running)
    note(result.table.describe())
    warn(result.file_warnings)
    if as_json:
        print_json(result.fits.to_dict())
    else:
        print_fits(result.fits)
    if out:
        note(f"wrote {out / 'report.html'}, with the data beside it")
