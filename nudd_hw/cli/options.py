"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="A spec, in TOML.")]
SpecOrSchedules = Annotated[Path, typer.Argument(metavar="SPEC", help="A spec, or a saved schedules.json.")]
Backend = Annotated[str | None, typer.Option(help="A shipped profile or a path, in place of the spec's.")]
CalibrationName = Annotated[str | None, typer.Option(help="A shipped calibration or a path, in place of the spec's.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes to use. Default: all cores.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Force = Annotated[bool, typer.Option("--force", help="Replace outputs that nudd did not write, and measured tables.")]
