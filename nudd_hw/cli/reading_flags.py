"""The flags that say how to read a data file, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer


def flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _declared(
    *,
    time: Annotated[str | None, flag("COL", "The time column: a name, or a number from 1.")] = None,
    signal: Annotated[list[str] | None, flag("COL", "A column to fit. Repeatable.")] = None,
    sigma: Annotated[str | None, flag("COL", "The column of standard errors, or none.")] = None,
    shots: Annotated[str | None, flag("N|NAME", "Shots a point, the name of their column, or none.")] = None,
    group: Annotated[list[str] | None, flag("COL", "A column that tells series apart, or none. Repeatable.")] = None,
    iq: Annotated[str | None, flag("COL,COL", "I and Q columns, to be projected.")] = None,
    unit: Annotated[str | None, flag("s|ms|us|ns", "The unit of the time column.")] = None,
    time_factor: Annotated[str, flag("X", "Multiplies the times: 2, or 2N for N pulses.")] = "1",
    calibration_points: Annotated[int | None, flag("N", "The last N rows calibrate. 0 for none.")] = None,
    alternating: Annotated[
        bool | None, typer.Option("--alternating/--no-alternating", help="Fit the difference of two traces.")
    ] = None,
    layout: Annotated[str | None, flag("columns|rows", "How a trace runs in the file.")] = None,
    sheet: Annotated[
        str | None, flag("NAME", "The sheet of a workbook, or a group, struct or log in the file.")
    ] = None,
    run: Annotated[int | None, flag("N", "The run of a QCoDeS database.")] = None,
    decimal: Annotated[str | None, flag(".|,", "The decimal mark.")] = None,
    encoding: Annotated[str | None, flag("NAME", "The encoding of a text file.")] = None,
    start: Annotated[str | None, flag("TIME", "Leave out earlier points.")] = None,
    stop: Annotated[str | None, flag("TIME", "Leave out later points.")] = None,
) -> None:
    """Only its signature is used. It has one flag for each field of `ReadOptions`."""


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows these flags in place of the command's keyword `reading`, which receives their values by name."""
    flags = inspect.signature(_declared).parameters

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        reading = {name: given.pop(name) for name in flags}
        command(reading=reading, **given)

    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        parameters += flags.values() if parameter.name == "reading" else [parameter]
    # Typer finds a command's flags in these two.
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
