"""The fits of a whole file."""

import csv
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nudd_hw.analysis import display
from nudd_hw.analysis.estimates import Estimate, Fit
from nudd_hw.analysis.scaling import Scaling
from nudd_hw.errors import InputError, brief, nearest
from nudd_hw.files import PathLike, write_file
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.report import Section, figure_bytes, report_html, section_html
from nudd_hw.table import spreadsheet_text
from nudd_hw.version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
SUFFIXES = (".csv", ".json", ".html", *PLOT_SUFFIXES)
_ESTIMATES = ("t2", "exponent", "order", "frequency")
# These columns come last, so that the others keep their places.
_LATER_ESTIMATES = ("t2_fast", "fast_share")


@dataclass(frozen=True, repr=False)
class FitResults:
    """`fits` has one Fit for each series, and `results["+x"]` finds one by name.

    `axes` has the orders of X, Y and Z errors, where three prepared states give them. `scalings` has
    T2 against the pulse count. `reading` says how the data were read. `time_unit` is "s", or None if
    the data name no unit. `warnings` concern all series. `inputs` is a hash of the points and options.
    Unless `order_expected`, the reasons for a missing order are left out of what is printed; each Fit keeps them.
    """

    fits: tuple[Fit, ...]
    axes: tuple[Fit, ...] = ()
    scalings: tuple[Scaling, ...] = ()
    source: str = ""
    reading: tuple[str, ...] = ()
    time_unit: str | None = "s"
    warnings: tuple[str, ...] = ()
    origin: Mapping[str, str] = field(default_factory=dict)
    inputs: str = ""
    order_expected: bool = True

    def __post_init__(self) -> None:
        # A single Fit shows its times with a unit only if the data name one.
        if self.time_unit is None:
            for name in ("fits", "axes"):
                object.__setattr__(self, name, tuple(replace(fit, in_seconds=False) for fit in getattr(self, name)))

    def __getitem__(self, series: str | int) -> Fit:
        if isinstance(series, int):
            return self.fits[series]
        named = {fit.series: fit for fit in (*self.axes, *self.fits)}
        if series not in named:
            raise InputError(f"no series is called {brief(series)}. {nearest(series, named)}")
        return named[series]

    def __len__(self) -> int:
        return len(self.fits)

    @property
    def simulated(self) -> bool:
        return self.origin.get("simulated", "").lower() == "true"

    def to_dict(self) -> dict[str, Any]:
        """What `nudd fit --json` prints. Each fit's warnings include those that concern all series."""
        return {
            "format": 1,
            "version": VERSION,
            "inputs": self.inputs,
            "origin": dict(self.origin),
            "time_unit": self.time_unit,
            "reading": list(self.reading),
            "warnings": list(self.warnings),
            "fits": [fit.warned(*self.warnings).to_dict() for fit in self.fits],
            "axes": [fit.to_dict() for fit in self.axes],
            "scalings": [scaling.to_dict() for scaling in self.scalings],
        }

    def to_csv(self) -> str:
        """One row for each series."""
        stream = io.StringIO()
        stream.write(f"# format: 1\n# version: {VERSION}\n# inputs: {self.inputs}\n")
        if self.simulated:
            stream.write("# simulated: True\n")
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(self._record(Fit("", "none")))
        for fit in (*self.fits, *self.axes):
            record = self._record(fit)
            writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in record.values())
        return stream.getvalue()

    def to_pandas(self) -> Any:
        """A data frame with one row for each series, and the columns of `to_csv`. Needs pandas."""
        return data_frame(map(self._record, (*self.fits, *self.axes)))

    def _record(self, fit: Fit) -> dict[str, object]:
        record: dict[str, object] = {"series": fit.series, "model": fit.model, "time_unit": self.time_unit}
        for name in _ESTIMATES:
            record |= _columns(name, getattr(fit, name))
        record["start"], record["stop"] = fit.time_range or (None, None)
        record |= {"bound": fit.bound, "predicted": fit.predicted, "verdict": fit.verdict}
        record["warnings"] = " ".join(fit.warned(*self.warnings).warnings)
        for name in _LATER_ESTIMATES:
            record |= _columns(name, getattr(fit, name))
        for number in (2, 3):
            known = len(fit.frequencies) >= number
            record |= _columns(f"frequency_{number}", fit.frequencies[number - 1] if known else None)
        record["pulses"] = fit.pulses
        return record

    def sections(self, axis: str = "time") -> list[Section]:
        """The parts of a report: the table, the plots, the warnings, and how the data were read."""
        return display.sections(self, self._overview(axis))

    @checked
    def plot(self, ax: "Axes | None" = None, axis: str = "time") -> "Axes":
        """Draws the points, fits and bands on `ax`. Without it, makes a figure that has the residuals too.

        `axis` is "time", or for evenly spaced pulses "spacing" or "frequency", which is 1 / (2 spacing).
        """
        from nudd_hw.analysis.plots import draw_together

        if ax is None:
            return self._overview(axis).axes[0]
        return draw_together(self.fits, ax, axis, in_seconds=bool(self.time_unit))

    def content(self, path: PathLike, axis: str = "time") -> bytes | str:
        """What `save` would write there."""
        suffix = checked_suffix(path, SUFFIXES)
        if suffix in PLOT_SUFFIXES:
            return figure_bytes(self._overview(axis), suffix[1:])
        if suffix == ".html":
            return report_html(f"Fit of {self.source}", self.sections(axis), self.warnings)
        return self.to_csv() if suffix == ".csv" else json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    @checked
    def save(self, path: PathLike, axis: str = "time") -> None:
        """The suffix chooses: .csv, .json, .html for the report, or .png, .svg or .pdf for the plot."""
        write_file(path, self.content(path, axis))

    def _overview(self, axis: str) -> "Figure":
        from nudd_hw.analysis.plots import overview

        # The errors about X, Y and Z are plotted for their slope against time.
        errors = self.axes if axis == "time" else ()
        return overview(
            self.fits, errors, self.scalings, axis, in_seconds=bool(self.time_unit), simulated=self.simulated
        )

    def __repr__(self) -> str:
        header, rows = display.table(self)
        lines = [display.named_cells(header, row) for row in rows]
        return "\n".join([*lines, *display.summaries(self), *display.warning_lines(self)])

    def _repr_html_(self) -> str:
        return "".join(map(section_html, self.sections()))


def _columns(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    numbers = (estimate.value, estimate.low, estimate.high) if estimate else (None, None, None)
    return dict(zip((name, f"{name}_low", f"{name}_high"), numbers, strict=True))


def checked_suffix(path: PathLike, known: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(f"{path}: the suffix chooses the format. End the name with one of {', '.join(known)}.")
    return suffix
