"""The figures by which to judge a schedule."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nudd_hw.errors import listing
from nudd_hw.schedule.rows import DECOUPLE, slot_spans
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from nudd_hw.schedule.schedule import Schedule


@dataclass(frozen=True)
class Summary:
    """Times are in seconds. The gap and the duty cycle are those of the busiest qubit, in the window."""

    pulses: int
    shortest_gap: float
    duty_cycle: float
    timing_error: float

    def texts(self) -> tuple[str, str, str]:
        """The gap, the duty cycle and the timing error as people read them."""
        return seconds(self.shortest_gap), f"{100 * self.duty_cycle:.3g}%", seconds(self.timing_error)


SUMMARY_HEADER = ("duration", "state", "pulses", "shortest gap", "duty cycle", "largest timing error")


def summary_row(schedule: "Schedule") -> tuple[object, ...]:
    """The summary as people read it, under SUMMARY_HEADER."""
    summary = summarise(schedule)
    state = schedule.series if schedule.state else None
    return seconds(schedule.duration), state, summary.pulses, *summary.texts()


def headline(schedule: "Schedule") -> str:
    return f"{schedule.sequence.label} on {listing(schedule.qubits)}, tick {seconds(schedule.dt)}"


def summarise(schedule: "Schedule") -> Summary:
    opens, closes = schedule.window
    gap, busy, error = closes - opens, 0, 0.0
    for qubit in range(len(schedule.qubits)):
        rows = schedule.rows_of(qubit)
        rows = rows[~np.isnan(rows["target"])]
        first, starts, ends = slot_spans(rows)
        gap = min(gap, int((np.append(starts, closes) - np.append(opens, ends)).min()))
        busy = max(busy, int(rows["length"].sum()))
        error = max(error, float(np.abs((starts + ends) / 2 - rows["target"][first]).max(initial=0)))
    if error < 8 * np.spacing(float(closes)):  # only the last bits of the ideal times
        error = 0.0
    count = int((schedule.table["role"] == DECOUPLE).sum())
    return Summary(count, gap * schedule.dt, busy / (closes - opens), error * schedule.dt)
