"""A table's series of single qubits and edges in brief. A chip has hundreds: too many to read or to fit in a run."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median

from nudd_hw.report import Section
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.table import Table
from nudd_hw.units import seconds

_HEADER = ("series", "of", "least", "median", "most", "which is")
_MOST_SERIES = 6


class ChipSummary:
    """`schedules` are those that gave the table."""

    def __init__(self, table: Table, schedules: Sequence[Schedule]) -> None:
        self.table, self._schedules = table, {schedule.series: schedule for schedule in schedules}
        self._longest = {schedule.series: schedule.duration for schedule in sorted(schedules, key=lambda s: s.duration)}
        # By the state's series and "qubits" or "edges", then by name and duration.
        self._losses: dict[tuple[str, str], dict[str, dict[float, float]]] = defaultdict(lambda: defaultdict(dict))
        for row in table.rows if schedules else ():
            if row.series not in self._schedules:
                name, series = self._split(row.series)
                kind = "qubits" if name in self._schedules[series].qubits else "edges"
                self._losses[series, kind][name][row.time] = 1 - row.value

    def __bool__(self) -> bool:
        return bool(self._losses)

    def _split(self, local: str) -> tuple[str, str]:
        """Into the name of the qubit or edge, which may itself hold spaces, and the series of the state."""
        space = next(k for k, letter in enumerate(local) if letter == " " and local[k + 1 :] in self._schedules)
        return local[:space], local[space + 1 :]

    def to_fit(self) -> Table:
        """The series of the states, and for each state those of the qubit and the edge that lose most."""
        if not self:
            return self.table
        totals: dict[tuple[str | None, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for (series, kind), by_name in self._losses.items():
            if not (schedule := self._schedules[series]).negated:
                for name, losses in by_name.items():
                    totals[schedule.state, kind][name] += fmean(losses.values())
        worst = {(state, max(by_name, key=by_name.__getitem__)) for (state, _), by_name in totals.items()}

        def is_kept(local: str) -> bool:
            name, series = self._split(local)
            return (self._schedules[series].state, name) in worst

        rows = tuple(row for row in self.table.rows if row.series in self._schedules or is_kept(row.series))
        kept = {row.series for row in rows}
        return replace(self.table, rows=rows, sequences={k: v for k, v in self.table.sequences.items() if k in kept})

    def section(self) -> Section:
        shown = [series for series, schedule in self._schedules.items() if not schedule.negated][-_MOST_SERIES:]
        rows = []
        for (series, kind), by_name in self._losses.items():
            if series in shown:
                losses = {name: own[self._longest[series]] for name, own in by_name.items()}
                spread = [f"{pick(losses.values()):.1e}" for pick in (min, median, max)]
                rows.append([series, f"{len(losses)} {kind}", *spread, max(losses, key=losses.__getitem__)])
        times = {self._longest[series] for series in shown}
        when = seconds(times.pop()) if len(times) == 1 else "the longest duration of each series"
        paragraphs = [
            f"The chance at {when} that a qubit, or either qubit of an edge, is not read as 0.",
            "Only each state's worst qubit and worst edge are fitted. `nudd fit` on the table fits them all.",
        ]
        return Section("Qubits and edges", paragraphs, _HEADER, rows)
