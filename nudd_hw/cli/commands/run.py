from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Force, Json, Scheduler, SpecPath, Workers
from nudd_hw.cli.output import note, print_json, say, suggest, warn

if TYPE_CHECKING:
    from nudd_hw.workflows.run import Run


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
    from nudd_hw.cli.budget_output import print_section
    from nudd_hw.cli.fit_output import print_fit_table
    from nudd_hw.cli.long_run import long_run
    from nudd_hw.workflows.run import run

    with long_run(workers, scheduler, out / "data.csv.checkpoint" if out else None) as running:
        result = run(spec, out, calibration=calibration, backend=backend, force=force, **running)
    if as_json:
        print_json(result.fits.to_dict())
    else:
        say(result.summary.answer)
        for remark in result.summary.remarks:
            say(remark)
        print_fit_table(result.summary.fits)
        say()
        if result.chip_section:
            print_section(result.chip_section)
            say()
    note(result.table.describe())
    # The JSON holds the warnings of the fits.
    warn(result.schedule_warnings if as_json else result.warnings)
    if out:
        note(f"wrote {out / 'report.html'}, with the data beside it")
    if not as_json:
        _suggest_next(result, [spec, *_flag("--calibration", calibration), *_flag("--backend", backend)], out)


def _flag(name: str, value: str | None) -> list[str]:
    return [name, value] if value else []


def _suggest_next(result: "Run", spec_arguments: list[object], out: Path | None) -> None:
    if out is None:
        suggest("for a report with plots", "run", *spec_arguments, "--out", "out")
    elif result.fits.scalings and len(result.schedules[0].qubits) == 1:
        suggest("find the noise behind these decays", "spectrum", out / "data.csv")
    elif result.schedules:
        suggest("see what limits this sequence", "compile", *spec_arguments)
