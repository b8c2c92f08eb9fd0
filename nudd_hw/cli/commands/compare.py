from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Force, Json, Scheduler, SpecPath, Workers
from nudd_hw.cli.output import note, print_json, say, warn

_SEQUENCE_HELP = "Compare with this, not the default set: xy8x3, cpmg-16, ur-12, udd-8, qdd-2,2 and so on. Repeatable."


def command(
    spec: SpecPath,
    sequence: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_SEQUENCE_HELP)] = None,
    tune_baselines: Annotated[
        bool, typer.Option("--tune-baselines", help="Give the baselines the spec's passes too.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", file_okay=False, help="Write a report, its plot and the numbers here.")
    ] = None,
    backend: Backend = None,
    calibration: CalibrationName = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Rank NUDD against CPMG, XY8, UR and others on one device and noise."""
    from nudd_hw.cli.budget_output import print_section
    from nudd_hw.cli.long_run import long_run
    from nudd_hw.outputs import check_folder
    from nudd_hw.workflows.compare.job import compare
    from nudd_hw.workflows.compare.result import FILES

    if out:
        check_folder(out, FILES, force=force, inputs=(spec, calibration, backend))
    with long_run(workers, scheduler, None) as running:
        comparison = compare(
            spec,
            sequence or None,
            tune_baselines=tune_baselines,
            calibration=calibration,
            backend=backend,
            executor=running["executor"],
            progress=running["progress"],
        )
    written = comparison.save(out, force=force) if out else []
    warn(comparison.notes)
    if as_json:
        print_json(comparison.to_dict())
    else:
        for table in comparison.tables():
            print_section(table)
            say()
        say(comparison.verdict)
    for path in written:
        note(f"wrote {path}")
