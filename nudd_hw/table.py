"""The table of points that emulators and experiments give and that the analysis takes."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.files import PathLike, as_path, write_file
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.outputs import holds_measured_table
from nudd_hw.plotting import duration_axis, new_axes, new_figure, side_legend
from nudd_hw.report import Section, section_html
from nudd_hw.table_notes import MOST_COMPONENTS, SeriesSequence, correlation_text, is_series_sequence, sequence_notes
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Origin = dict[str, str | float | bool]

COLUMNS = ("series", "time (s)", "quantity", "value", "sigma", "shots", "flag")
# A table has these only if its points come from random draws of noise.
DRAW_COLUMNS = ("draw_error", "correlation")
# And this one only if its series differ in their pulse count.
PULSES_COLUMN = "pulses"
# Ends the name of the series that holds the second halves of alternating points.
NEGATED = " negated"
# Components of the correlation are kept until they explain this share of the variance.
_EXPLAINED = 0.99
_MOST_ROWS_SHOWN = 200
_MOST_SERIES_NAMED = 16
# A sweep that spans more than this factor gets a logarithmic axis.
_WIDE_SWEEP = 30
_STATE_LABEL = re.compile(r"[+-][xyz](,[+-][xyz])*( N=[0-9]+)?( negated)?")


@dataclass(frozen=True)
class Row:
    """One point.

    `survival` is a probability, whose loss goes as T^(2N+2). `error` is an amplitude, which goes
    as T^(N+1). `value` and `sigma` are floats, or mpmath numbers where floats would underflow.
    `sigma` is a standard error. A row with a `flag` says there why it must not be fitted.

    `draw_error` is the part of `sigma` that comes from the draws of noise, which all rows share. The
    correlation of two rows' draw errors is the dot product of their `correlation`.
    """

    series: str
    time: float
    quantity: Literal["survival", "error"]
    value: Any
    sigma: Any = 0.0
    shots: int | None = None
    flag: str = ""
    draw_error: float = 0.0
    correlation: tuple[float, ...] = ()


@dataclass(frozen=True, repr=False)
class Table:
    """The points of an emulation or an experiment. `fit` takes it, or the file that `save` writes.

    Args:
        rows: One for each point, with its `series`, `time` in seconds, `quantity`, `value`, standard error
            `sigma`, `shots` and `flag`. Under random noise, `draw_error` is the part of `sigma` that the draws
            cause, and `correlation` says how the rows share it.
        origin: Where the points come from: whether simulated, the engine, seed, version and the inputs' hash.
            Under random noise, `accuracy` is the largest share of a loss that its `draw_error` makes up.
        warnings: What a reader of the points should know.
        sequences: For each series, its count of `"pulses"`, and the keys of its `"sequence"` without the duration.

    Example:
        >>> from nudd_hw import Spec, emulate
        >>> sequence = {"family": "xy4", "duration": ["1 ms", "2 ms"]}
        >>> table = emulate(Spec(calibration="trapped-ion", sequence=sequence, emulate={"engine": "numpy"}))
        >>> len(table.rows), table.origin["simulated"]
        (6, True)
        >>> table.save("points.csv")
    """

    rows: tuple[Row, ...]
    origin: Mapping[str, str | float | bool] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    sequences: Mapping[str, SeriesSequence] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.rows, tuple | list) or not all(isinstance(row, Row) for row in self.rows):
            raise InputError(
                f"rows = {brief(self.rows)} are not a table's rows. `fit` takes arrays and frames as they are."
            )
        if not isinstance(self.origin, Mapping):
            raise InputError(f"origin = {brief(self.origin)} is not a mapping. Give one like {{'simulated': True}}.")
        if not isinstance(self.warnings, tuple | list) or not all(isinstance(text, str) for text in self.warnings):
            raise InputError(f"warnings = {brief(self.warnings)} is not a list of texts. Give a tuple of them.")
        if not isinstance(self.sequences, Mapping) or not all(map(is_series_sequence, self.sequences.values())):
            raise InputError(
                f"sequences = {brief(self.sequences)} does not give each series its pulse count. "
                "Give a mapping like {'+x': {'pulses': 4, 'sequence': {'family': 'xy4'}}}."
            )

    def further_columns(self) -> dict[str, list[Any]]:
        """The columns that only some tables have: the pulse count where it is swept, and the errors of the draws."""
        columns: dict[str, list[Any]] = {}
        counts = {series: entry["pulses"] for series, entry in self.sequences.items()}
        if len(set(counts.values())) > 1:
            columns[PULSES_COLUMN] = [counts.get(row.series) for row in self.rows]
        if any(row.draw_error for row in self.rows):
            columns[DRAW_COLUMNS[0]] = [row.draw_error for row in self.rows]
            columns[DRAW_COLUMNS[1]] = [correlation_text(row.correlation) for row in self.rows]
        return columns

    def _with_further_cells(self) -> list[tuple[Row, dict[str, Any]]]:
        columns = self.further_columns()
        return [(row, {name: cells[k] for name, cells in columns.items()}) for k, row in enumerate(self.rows)]

    def to_csv(self) -> str:
        """The origin, the sequences and the warnings as `# key: value` lines, then the rows."""
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        notes = [("format", 1), *self.origin.items(), *sequence_notes(self.sequences).items()]
        for key, value in (*notes, *(("warning", text) for text in self.warnings)):
            # No separators or quotes, so that a spreadsheet keeps each note in one cell of text.
            stream.write(f"# {key}: " + re.sub(r'[\s,;"]+', " ", str(value)) + "\n")
        writer.writerow([*COLUMNS, *self.further_columns()])
        for row, further in self._with_further_cells():
            time, value, sigma = map(number_text, (row.time, row.value, row.sigma))
            series, flag = spreadsheet_text(row.series), spreadsheet_text(row.flag)
            writer.writerow([series, time, row.quantity, value, sigma, row.shots, flag, *further.values()])
        return stream.getvalue()

    def to_json(self) -> str:
        """One JSON object. Numbers beyond the range of floats keep their digits and exponent."""
        rows = ", ".join(_row_json(row, further) for row, further in self._with_further_cells())
        head = json.dumps({"format": 1, **self.origin, "warnings": self.warnings, "sequences": dict(self.sequences)})
        return f'{head[:-1]}, "rows": [{rows}]}}'

    def to_pandas(self) -> Any:
        """A pandas.DataFrame with the columns of the file, and the origin in its `attrs`. Values become floats."""
        records = []
        for row, further in self._with_further_cells():
            cells = (row.series, row.time, row.quantity, float(row.value), float(row.sigma), row.shots, row.flag)
            records.append(dict(zip(COLUMNS, cells, strict=True)) | further)
        frame = data_frame(records)
        frame.attrs.update(self.origin)
        return frame

    @checked
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each series against the duration, with its standard errors. Flagged rows are left out."""
        ax, by_series = new_axes(ax), dict[str, list[tuple[float, float, float]]]()
        for row in self.rows:
            if not row.flag:
                by_series.setdefault(row.series, []).append((row.time, float(row.value), float(row.sigma)))
        for number, (series, points) in enumerate(by_series.items()):
            time, value, sigma = zip(*sorted(points), strict=True)
            label = series if number < _MOST_SERIES_NAMED else None
            ax.errorbar(time, value, sigma, fmt="o-", markersize=3, linewidth=1, label=label)
        quantities = " or ".join(dict.fromkeys(row.quantity for row in self.rows))
        ax.set_ylabel(f"simulated {quantities}" if self.origin.get("simulated") else quantities)
        if quantities == "error":
            ax.set_yscale("log")
        times = [row.time for row in self.rows]
        if times and max(times) > _WIDE_SWEEP * min(times) > 0:
            ax.set_xscale("log")
            duration_axis(ax)
        else:
            ax.xaxis.set_major_formatter(lambda time, _: seconds(time))
            ax.set_xlabel("duration")
        if by_series:
            side_legend(ax)
        return ax

    def describe(self) -> str:
        """The origin in a sentence, and the accuracy that the draws reached."""
        unlisted = ("simulated", "accuracy", "unharmed", "mixed")
        facts = ", ".join(f"{key} {value}" for key, value in self.origin.items() if key not in unlisted)
        kind = "simulated points" if self.origin.get("simulated") else "points"
        counted = f"{len(self.rows):,} {kind}"
        text = f"{counted}: {facts}." if facts else f"{counted}."
        if isinstance(accuracy := self.origin.get("accuracy"), float):
            text += f" The draws of the noise give each loss to {percent(accuracy)} or better (one standard error)."
        return text

    def __repr__(self) -> str:
        series = listing(dict.fromkeys(row.series for row in self.rows), 6) or "none"
        return "\n".join([f"Table of {self.describe()}", f"Series: {series}", *self.warnings])

    def _repr_html_(self) -> str:
        cells = [
            (row.series, row.time, row.quantity, number_text(row.value), number_text(row.sigma), row.shots, row.flag)
            for row in self.rows[:_MOST_ROWS_SHOWN]
        ]
        cut = [f"The first {len(cells)} rows are shown. to_pandas() has all."] if len(cells) < len(self.rows) else []
        figures = []
        # More series would be a tangle, and errors below the range of floats would leave the plot empty.
        drawn = {row.series for row in self.rows if not row.flag and float(row.value) > 0}
        if 0 < len(drawn) <= _MOST_SERIES_NAMED:
            figure, ax = new_figure()
            self.plot(ax)
            figures = [("The points, with their standard errors.", figure)]
        picture = Section("Table", [self.describe(), *self.warnings], figures=figures)
        return section_html(picture) + section_html(Section("Its rows", cut, COLUMNS, cells))

    @checked
    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the CSV file. A simulated table replaces one of measured data only with `force`."""
        if self.origin.get("simulated") and not force and holds_measured_table(as_path(path, "path")):
            raise InputError(
                f"{path}: this table holds measured data, and simulated points would replace it. "
                "Choose another name, or give force=True."
            )
        write_file(path, self.to_csv())


def _row_json(row: Row, further_cells: dict[str, Any]) -> str:
    plain = {key: getattr(row, key) for key in ("series", "time", "quantity", "shots", "flag")} | further_cells
    return f'{json.dumps(plain)[:-1]}, "value": {number_text(row.value)}, "sigma": {number_text(row.sigma)}}}'


def correlations_of(errors: Array) -> list[tuple[float, ...]]:
    """Each row's `correlation`, for errors whose covariance is `errors` @ `errors`.T: its principal components."""
    sizes = np.linalg.norm(errors, axis=1, keepdims=True)
    if not sizes.any():
        return [()] * len(errors)
    directions, weights, _ = np.linalg.svd(errors / np.where(sizes > 0, sizes, 1), full_matrices=False)
    explained = np.cumsum(weights**2) / np.sum(weights**2)
    kept = min(int(np.searchsorted(explained, _EXPLAINED)) + 1, MOST_COMPONENTS)
    components = (directions * weights)[:, :kept]
    # A component's sign is arbitrary, and adding 0 drops that of a rounded zero.
    components = np.round(components * np.where(components.sum(axis=0) < 0, -1, 1), 3) + 0.0
    return list(map(tuple, components.tolist()))


def single_draw_sigma(loss: Array) -> Array:
    """How far one draw of Gaussian dephasing scatters about its mean loss L: sqrt(2) L (1 - L)."""
    return np.asarray(math.sqrt(2) * loss * (1 - loss))


def percent(share: float) -> str:
    """To two digits, with no exponent."""
    return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')}%"


def number_text(value: Any) -> str:
    """A float or an mpmath number in decimal, to the precision of a float."""
    if hasattr(value, "_mpf_"):
        import mpmath

        return str(mpmath.nstr(value, 17))
    return repr(float(value))


def spreadsheet_text(text: str) -> str:
    """`text` such that a spreadsheet does not run it. State labels such as +x cannot run, and stay."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if risky and not _STATE_LABEL.fullmatch(text) else text
