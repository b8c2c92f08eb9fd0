"""What a table must say about the series of a sweep, so that their sequences can be built again."""

from collections.abc import Iterable
from typing import Any

from nudd_hw.schedule.schedule import Schedule


def series_sequences(schedules: Iterable[Schedule]) -> dict[str, dict[str, Any]]:
    """For each series, the keys of its `[sequence]` without the duration, in SI units.

    A series whose schedules differ in more than their duration has no one sequence, and is left out.
    """
    found: dict[str, dict[str, Any]] = {}
    mixed = set()
    for schedule in schedules:
        keys = schedule.sequence.model_dump(mode="json", exclude_defaults=True, exclude={"duration"})
        if found.setdefault(schedule.series, keys) != keys:
            mixed.add(schedule.series)
    return {series: keys for series, keys in found.items() if series not in mixed}
