from pathlib import Path
from typing import Annotated, Any

import typer

from nudd_hw.cli.fit_output import print_fits
from nudd_hw.cli.options import Force, Json
from nudd_hw.cli.output import note, print_json, progress_bar, say
from nudd_hw.cli.reading_flags import flag, with_reading_flags
from nudd_hw.errors import InputError, brief

_MODEL_HELP = (
    "exponential, stretched, oscillating (Ramsey fringes), envelope (echo trains, revivals, modulation), "
    "biexponential, magnitude or power. Default: chosen."
)


@with_reading_flags
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of data, as a lab's program saved it.")],
    *,
    reading: dict[str, Any],
    model: Annotated[str, flag("NAME", _MODEL_HELP)] = "auto",
    quantity: Annotated[str | None, flag("NAME", "For an order: amplitude, infidelity or survival.")] = None,
    fix: Annotated[list[str] | None, flag("NAME=X", "Hold a parameter, like B=0. Repeatable.")] = None,
    spec: Annotated[Path | None, flag("FILE", "Compare fitted orders with those of this spec.")] = None,
    out: Annotated[Path | None, flag("FILE", "Write the results: .csv or .json.")] = None,
    plot: Annotated[Path | None, flag("FILE", "Write the plot: .png, .svg or .pdf.")] = None,
    plot_axis: Annotated[str, flag("NAME", "The plot's axis: time, or spacing or frequency for even pulses.")] = "time",
    report: Annotated[Path | None, flag("FILE", "Write the report: .html.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Fit T2 and the decoupling order to measured or emulated data."""
    from nudd_hw.analysis.fitting import fit
    from nudd_hw.analysis.results import PLOT_SUFFIXES, SUFFIXES, checked_suffix
    from nudd_hw.files import write_files
    from nudd_hw.outputs import check_outputs

    targets = [(path, known) for path, known in ((out, SUFFIXES), (plot, PLOT_SUFFIXES), (report, (".html",))) if path]
    for path, known in targets:
        check_outputs([path], force=force, kind=checked_suffix(path, known), inputs=(file, spec))
    with progress_bar("fitting") as progress:
        results = fit(
            file,
            spec=spec,
            progress=progress,
            model=model,
            quantity=quantity,
            fix=dict(map(_assignment, fix or [])),
            **reading,
        )
    write_files({path: results.content(path, plot_axis) for path, _ in targets})
    if as_json:
        print_json(results.to_dict())
    else:
        print_fits(results)
        say()
    for line in results.reading:
        (note if as_json else say)(line)
    for path, _ in targets:
        note(f"wrote {path}")


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--fix {brief(text)} gives no value. Write it like --fix B=0.")
    return name, value
