"""The table of points that emulators and experiments give and that the analysis takes."""

import csv
import io
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from nudd_hw.files import PathLike, write_file
from nudd_hw.report import Section, section_html

COLUMNS = ("series", "time (s)", "quantity", "value", "sigma", "shots", "flag")
_MOST_ROWS_SHOWN = 200
_STATE_LABEL = re.compile(r"[+-][xyz](,[+-][xyz])*")


@dataclass(frozen=True)
class Row:
    """One point.

    `survival` is a probability, whose loss goes as T^(2N+2). `error` is an amplitude, which goes
    as T^(N+1). `value` and `sigma` are floats, or mpmath numbers where floats would underflow.
    `sigma` is a standard error. A row with a `flag` says there why it must not be fitted.
    """

    series: str
    time: float
    quantity: Literal["survival", "error"]
    value: Any
    sigma: Any = 0.0
    shots: int | None = None
    flag: str = ""


@dataclass(frozen=True)
class Table:
    """The points of an emulation or an experiment. `fit` takes it, or the file that `save` writes.

    Args:
        rows: One for each point, with its `series`, `time` in seconds, `quantity`, `value`, standard error
            `sigma`, `shots` and `flag`.
        origin: Where the points come from: whether simulated, the engine, seed, version and the inputs' hash.
        warnings: What a reader of the points should know.

    Example:
        >>> from nudd_hw import Spec, emulate
        >>> sequence = {"family": "xy4", "duration": ["1 ms", "2 ms"]}
        >>> table = emulate(Spec(calibration="trapped-ion", sequence=sequence, emulate={"engine": "numpy"}))
        >>> len(table.rows), table.origin["simulated"]
        (6, True)
        >>> table.save("points.csv")
    """

    rows: tuple[Row, ...]
    origin: Mapping[str, str | int | bool] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def to_csv(self) -> str:
        """The origin and the warnings as `# key: value` lines, then the rows."""
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        notes = [("format", 1), *self.origin.items(), *(("warning", text) for text in self.warnings)]
        for key, value in notes:
            # No separators or quotes, so that a spreadsheet keeps each note in one cell of text.
            stream.write(f"# {key}: " + re.sub(r'[\s,;"]+', " ", str(value)) + "\n")
        writer.writerow(COLUMNS)
        for row in self.rows:
            value, sigma = number_text(row.value), number_text(row.sigma)
            series, flag = spreadsheet_text(row.series), spreadsheet_text(row.flag)
            writer.writerow([series, number_text(row.time), row.quantity, value, sigma, row.shots, flag])
        return stream.getvalue()

    def to_json(self) -> str:
        """One JSON object. Numbers beyond the range of floats keep their digits and exponent."""
        rows = ", ".join(_row_json(row) for row in self.rows)
        head = json.dumps({"format": 1, **self.origin, "warnings": self.warnings})
        return f'{head[:-1]}, "rows": [{rows}]}}'

    def describe(self) -> str:
        """The origin in one sentence."""
        facts = ", ".join(f"{key} {value}" for key, value in self.origin.items() if key != "simulated")
        kind = "simulated points" if self.origin.get("simulated") else "points"
        counted = f"{len(self.rows):,} {kind}"
        return f"{counted}: {facts}." if facts else f"{counted}."

    def _repr_html_(self) -> str:
        cells = [
            (row.series, row.time, row.quantity, number_text(row.value), number_text(row.sigma), row.shots, row.flag)
            for row in self.rows[:_MOST_ROWS_SHOWN]
        ]
        return section_html(Section("Table", [self.describe(), *self.warnings], COLUMNS, cells))

    def save(self, path: PathLike) -> None:
        write_file(path, self.to_csv())


def _row_json(row: Row) -> str:
    plain = {key: getattr(row, key) for key in ("series", "time", "quantity", "shots", "flag")}
    return f'{json.dumps(plain)[:-1]}, "value": {number_text(row.value)}, "sigma": {number_text(row.sigma)}}}'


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
