"""The report's section on the schedules of a sweep."""

from typing import TYPE_CHECKING

from nudd_hw.report import Section
from nudd_hw.schedule.summary import SUMMARY_HEADER, headline, summary_row
from nudd_hw.schedule.timeline import MOST_QUBITS, timeline_figure
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from nudd_hw.schedule.schedule import Schedule

_MOST_ROWS = 200


def schedule_section(schedules: list["Schedule"]) -> Section:
    """The timeline is that of the shortest window, where the pulses are closest."""
    shown = min(schedules, key=lambda schedule: schedule.duration)
    caption = (
        f"Timeline at {seconds(shown.duration)}{f', state {shown.state}' if shown.state else ''}. "
        "The window is shaded. Marks above a line turn about the positive axis, marks below about the negative one."
    )
    if len(shown.qubits) > MOST_QUBITS:
        caption += f" Only the first {MOST_QUBITS} qubits are drawn."
    paragraphs = [headline(shown) + "."]
    figures = [(caption, timeline_figure(shown))]
    if shown.sequence.stagger:
        figures.append(shown.chip.captioned_figure())
    if len(schedules) > _MOST_ROWS:
        paragraphs.append(f"The first {_MOST_ROWS} of {len(schedules):,} schedules:")
    rows = [summary_row(schedule) for schedule in schedules[:_MOST_ROWS]]
    return Section("Schedules", paragraphs, SUMMARY_HEADER, rows, figures)
