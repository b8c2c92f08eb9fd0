"""The schedules of a sweep, as a list that can describe itself."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from nudd_hw.errors import listing
from nudd_hw.frames import data_frame
from nudd_hw.report import Section, section_html
from nudd_hw.schedule.schedule import Schedule, by_sequence
from nudd_hw.schedule.section import timeline_of_shortest
from nudd_hw.schedule.summary import Summary, summarise
from nudd_hw.units import seconds

_MOST_SEQUENCES = 12


class ScheduleList(list[Schedule]):
    """A list in every way, which a notebook shows as a summary and a timeline."""

    def overview(self) -> Section:
        """What was compiled and how tight it is, in sentences, and in a row for each value of a swept pulse count."""
        groups = by_sequence(self)
        if len(groups) == 1:
            return Section("Schedules", [self._contents(groups), self._margins()])
        paragraphs = [self._contents(groups), f"The figures are the worst of each row, at a tick of {self._tick}."]
        if len(groups) > _MOST_SEQUENCES:
            half = _MOST_SEQUENCES // 2
            paragraphs.append(f"Shown: the first and last {half} of {len(groups):,} sequences.")
            groups = groups[:half] + groups[-half:]
        header = ["pulses", "duration", "shortest gap", "duty cycle", "timing error"]
        rows = [[group[0].pulse_count, _durations(group), *_worst(group).texts()] for group in groups]
        return Section("Schedules", paragraphs, header, rows)

    @property
    def _tick(self) -> str:
        return seconds(self[0].dt)

    def _contents(self, groups: list[list[Schedule]]) -> str:
        labels = _span(groups[0][0].sequence.label, groups[-1][0].sequence.label)
        count = f"{len(self):,} schedules" if len(self) > 1 else "1 schedule"
        text = f"{labels} on {listing(self[0].qubits, 4)} compiles to {count} of {_durations(self)}"
        if states := list(dict.fromkeys(each.state for each in self if each.state)):
            text += f", for the {'states' if len(states) > 1 else 'state'} {listing(states, 6)}"
        return text + (", alternating." if any(each.negated for each in self) else ".")

    def _margins(self) -> str:
        worst, count = _worst(self), self[0].pulse_count
        if not worst.pulses:
            return f"There are no decoupling pulses. The tick is {self._tick}."
        gap, duty, error = worst.texts()
        whose = "The busiest qubit" if len(self[0].qubits) > 1 else "The qubit"
        pulses = "1 pulse" if count == 1 else f"{count:,} pulses"
        in_all = f" With all qubits, closing pulses and parts of composite pulses, there are {worst.pulses:,}."
        return (
            f"{whose} has {pulses} inside the window.{'' if worst.pulses == count else in_all} "
            f"The shortest gap is {gap}, the largest duty cycle {duty}, and the largest timing error {error}, "
            f"at a tick of {self._tick}."
        )

    def to_pandas(self) -> Any:
        """One row for each schedule, with the figures of its summary. Times are in seconds."""
        return data_frame(
            {"sequence": each.sequence.label, "series": each.series, "duration": each.duration}
            | asdict(summarise(each))
            for each in self
        )

    def _repr_html_(self) -> str | None:
        """None leaves a list that was emptied, or filled with other things, to its plain form."""
        if not self or not all(isinstance(each, Schedule) for each in self):
            return None
        overview = self.overview()
        figures = [timeline_of_shortest(self)]
        return section_html(Section(overview.title, overview.paragraphs, overview.header, overview.rows, figures))


def _span(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"


def _durations(schedules: Sequence[Schedule]) -> str:
    durations = [each.duration for each in schedules]
    return _span(seconds(min(durations)), seconds(max(durations)))


def _worst(schedules: Iterable[Schedule]) -> Summary:
    summaries = list(map(summarise, schedules))
    return Summary(
        pulses=max(each.pulses for each in summaries),
        shortest_gap=min(each.shortest_gap for each in summaries),
        duty_cycle=max(each.duty_cycle for each in summaries),
        timing_error=max(each.timing_error for each in summaries),
    )
