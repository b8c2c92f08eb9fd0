from pathlib import Path
from typing import Annotated, Any

import typer

from nudd_hw.cli.fit_output import print_fits
from nudd_hw.cli.options import Json
from nudd_hw.cli.output import note, print_json, progress_bar, say
from nudd_hw.errors import InputError, brief


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Text, .xlsx, JSON, .npy, .npz or HDF5.")],
    time: Annotated[str | None, _flag("COL", "The time column: a name, or a number from 1.")] = None,
    signal: Annotated[list[str] | None, _flag("COL", "A column to fit. Repeatable.")] = None,
    sigma: Annotated[str | None, _flag("COL", "The column of standard errors, or none.")] = None,
    shots: Annotated[str | None, _flag("N|NAME", "Shots a point, the name of their column, or none.")] = None,
    group: Annotated[list[str] | None, _flag("COL", "A column that tells series apart, or none. Repeatable.")] = None,
    iq: Annotated[str | None, _flag("COL,COL", "I and Q columns, to be projected.")] = None,
    unit: Annotated[str | None, _flag("s|ms|us|ns", "The unit of the time column.")] = None,
    time_factor: Annotated[str, _flag("X", "Multiplies the times: 2, or 2N for N pulses.")] = "1",
    calibration_points: Annotated[int | None, _flag("N", "The last N rows calibrate. 0 for none.")] = None,
    alternating: Annotated[
        bool | None, typer.Option("--alternating/--no-alternating", help="Fit the difference of two traces.")
    ] = None,
    layout: Annotated[str | None, _flag("columns|rows", "How a trace runs in the file.")] = None,
    sheet: Annotated[str | None, _flag("NAME", "The sheet of a workbook, or the group in HDF5 or JSON.")] = None,
    decimal: Annotated[str | None, _flag(".|,", "The decimal mark.")] = None,
    encoding: Annotated[str | None, _flag("NAME", "The encoding of a text file.")] = None,
    model: Annotated[str, _flag("NAME", "exponential, stretched, oscillating or power. Default: chosen.")] = "auto",
    quantity: Annotated[str | None, _flag("NAME", "For an order: amplitude, infidelity or survival.")] = None,
    fix: Annotated[list[str] | None, _flag("NAME=X", "Hold a parameter, like B=0. Repeatable.")] = None,
    start: Annotated[str | None, _flag("TIME", "Leave out earlier points.")] = None,
    stop: Annotated[str | None, _flag("TIME", "Leave out later points.")] = None,
    spec: Annotated[Path | None, _flag("FILE", "Compare fitted orders with those of this spec.")] = None,
    out: Annotated[Path | None, _flag("FILE", "Write the results: .csv or .json.")] = None,
    plot: Annotated[Path | None, _flag("FILE", "Write the plot: .png, .svg or .pdf.")] = None,
    report: Annotated[Path | None, _flag("FILE", "Write the report: .html.")] = None,
    as_json: Json = False,
) -> None:
    """Fit T2 and the decoupling order to measured or emulated data."""
    from nudd_hw.analysis.fitting import fit
    from nudd_hw.analysis.results import PLOT_SUFFIXES, SUFFIXES, checked_suffix
    from nudd_hw.files import write_files

    targets = [(path, known) for path, known in ((out, SUFFIXES), (plot, PLOT_SUFFIXES), (report, (".html",))) if path]
    for path, known in targets:
        checked_suffix(path, known)
        if path.exists() and file.exists() and path.samefile(file):
            raise InputError(f"{path}: this would overwrite the data. Choose another name.")
    with progress_bar("fitting") as progress:
        results = fit(
            file,
            spec=spec,
            progress=progress,
            time=time,
            signal=signal,
            sigma=sigma,
            shots=shots,
            group=group,
            iq=iq,
            unit=unit,
            time_factor=time_factor,
            calibration_points=calibration_points,
            alternating=alternating,
            layout=layout,
            sheet=sheet,
            decimal=decimal,
            encoding=encoding,
            model=model,
            quantity=quantity,
            fix=dict(map(_assignment, fix or [])),
            start=start,
            stop=stop,
        )
    write_files({path: results.content(path) for path, _ in targets})
    for line in results.reading:
        (note if as_json else say)(line)
    if as_json:
        print_json(results.to_dict())
    else:
        say()
        print_fits(results)
    for path, _ in targets:
        note(f"wrote {path}")


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--fix {brief(text)} gives no value. Write it like --fix B=0.")
    return name, value
