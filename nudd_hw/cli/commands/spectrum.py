from pathlib import Path
from typing import Annotated, Any

import typer

from nudd_hw.cli.options import Force, Json
from nudd_hw.cli.output import note, print_json, print_table, progress_bar, say, warn
from nudd_hw.cli.reading_flags import flag, with_reading_flags


@with_reading_flags
def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Decays, in any files that fit reads.")],
    *,
    family: Annotated[str | None, flag("NAME", "The sequence: cpmg, xy8, udd, qdd-4,4 ... Default: cpmg.")] = None,
    pulses: Annotated[str | None, flag("N,N...", "The count of pi pulses, for each file or series.")] = None,
    spacing: Annotated[str | None, flag("TIME,...", "The fixed spacing of a sweep of the pulse count.")] = None,
    spec: Annotated[Path | None, flag("FILE", "The spec that was played, in place of --family.")] = None,
    calibration: Annotated[str | None, flag("NAME|FILE", "For real pulses and T1. Default: instant pulses.")] = None,
    qubit: Annotated[str | None, flag("NAME", "The calibration's qubit that was measured.")] = None,
    t1: Annotated[str | None, flag("TIME", "T1, in place of the calibration's; or none.")] = None,
    levels: Annotated[str | None, flag("X,X", "The signal with full coherence and with none.")] = None,
    reading: dict[str, Any],
    out: Annotated[Path | None, flag("FILE", "Write the noise model, .toml, or the results, .json.")] = None,
    plot: Annotated[Path | None, flag("FILE", "Write the plot: .png, .svg or .pdf.")] = None,
    report: Annotated[Path | None, flag("FILE", "Write the report: .html.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Fit a noise spectrum to decays under several sequences."""
    from nudd_hw.analysis.results import PLOT_SUFFIXES
    from nudd_hw.analysis.spectrum.result import output_kind
    from nudd_hw.files import write_files
    from nudd_hw.outputs import check_outputs
    from nudd_hw.workflows.spectrum import spectrum

    wanted = ((out, (".toml", ".json")), (plot, PLOT_SUFFIXES), (report, (".html",)))
    kinds = {path: output_kind(path, known) for path, known in wanted if path}
    for path, kind in kinds.items():
        check_outputs([path], force=force, kind=kind, inputs=(*files, spec, calibration))
    with progress_bar("fitting") as progress:
        found = spectrum(
            files,
            family=family,
            pulses=pulses,
            spacing=spacing,
            spec=spec,
            calibration=calibration,
            qubit=qubit,
            t1=t1,
            levels=levels,
            progress=progress,
            **reading,
        )
    write_files({path: found.content(path) for path in kinds})
    for line in found.reading:
        note(line)
    if as_json:
        print_json(found.to_dict())
    else:
        say(found.headline())
        for table, text in ((found.value_table(), found.why), (found.check_table(), found.check_summary())):
            say()
            print_table(*table)
            say(text)
        warn(found.warnings)
    for path in kinds:
        note(f"wrote {path}")
