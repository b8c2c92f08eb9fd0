"""What a table must say about the series of a sweep, so that their sequences can be built again."""

from collections.abc import Iterable

from nudd_hw.schedule.schedule import Schedule
from nudd_hw.table_notes import SeriesSequence


def series_sequences(schedules: Iterable[Schedule]) -> dict[str, SeriesSequence]:
    """The `sequences` of a Table of these schedules.

    A series whose schedules differ in more than their duration has no one sequence, and is left out.
    """
    found: dict[str, SeriesSequence] = {}
    mixed = set()
    for schedule in schedules:
        keys = schedule.sequence.model_dump(mode="json", exclude_defaults=True, exclude={"duration"})
        entry = SeriesSequence(pulses=schedule.pulse_count, sequence=keys)
        if found.setdefault(schedule.series, entry) != entry:
            mixed.add(schedule.series)
    return {series: entry for series, entry in found.items() if series not in mixed}
