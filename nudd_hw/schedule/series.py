"""What a table must say about the series of a sweep, so that their sequences can be built again."""

from collections.abc import Iterable, Sequence

import numpy as np

from nudd_hw.schedule.schedule import Schedule
from nudd_hw.table_notes import SeriesSequence


def local_series(qubits: Iterable[str], series: str) -> str:
    """The name of one qubit's or one edge's series beside that of a state, like "q3 +x" or "q3-q5 +x N=8"."""
    return f"{'-'.join(qubits)} {series}"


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


def qubit_sequences(schedules: Sequence[Schedule]) -> dict[str, SeriesSequence]:
    """The pulse counts of the series for single qubits. An entangled state has none, nor has a qubit on its own.

    The sequence is that of all qubits together, so one qubit's series gets only its own count.
    """
    one_of_each = {schedule.series: schedule for schedule in schedules}
    found = {}
    for series in series_sequences(schedules):
        schedule = one_of_each[series]
        if len(schedule.qubits) > 1 and not schedule.entangled:
            for index, qubit in enumerate(schedule.qubits):
                rows = schedule.rows_of(index)
                slots = np.unique(rows["slot"][~np.isnan(rows["target"])])
                found[local_series([qubit], series)] = SeriesSequence(pulses=len(slots))
    return found
