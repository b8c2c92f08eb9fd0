"""The report's section on the schedules of a sweep."""

from typing import TYPE_CHECKING

from nudd_hw.report import Section
from nudd_hw.schedule.summary import SUMMARY_HEADER, headline, summary_row
from nudd_hw.schedule.timeline import MOST_QUBITS, timeline_figure
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nudd_hw.schedule.schedule import Schedule

_MOST_ROWS = 200


def timeline_of_shortest(schedules: list["Schedule"]) -> tuple[str, "Figure"]:
    """With its caption. In the shortest window the pulses are closest."""
    shown = min(schedules, key=lambda schedule: schedule.duration)
    caption = (
        f"Timeline at {seconds(shown.duration)}{f', state {shown.state}' if shown.state else ''}. "
        "The window is shaded. Marks above a line turn about the positive axis, marks below about the negative one."
    )
    if len(shown.qubits) > MOST_QUBITS:
        caption += f" Only the first {MOST_QUBITS} qubits are drawn."
    return caption, timeline_figure(shown)


def schedule_section(schedules: list["Schedule"]) -> Section:
    shown = min(schedules, key=lambda schedule: schedule.duration)
    paragraphs = [headline(shown) + "."]
    figures = [timeline_of_shortest(schedules)]
    if shown.sequence.stagger:
        figures.append(shown.chip.captioned_figure())
    if len(schedules) > _MOST_ROWS:
        paragraphs.append(f"The first {_MOST_ROWS} of {len(schedules):,} schedules:")
    rows = [summary_row(schedule) for schedule in schedules[:_MOST_ROWS]]
    return Section("Schedules", paragraphs, SUMMARY_HEADER, rows, figures)
