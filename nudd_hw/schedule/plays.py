"""A schedule as the samples that reach each qubit."""

from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.schedule.schedule import Schedule


class Play(NamedTuple):
    """Samples from tick `start` on, one a tick, for the schedule's qubit number `qubit`.

    On the axis "xy" the real part drives X and the imaginary part Y. On "z" the real part drives Z.
    """

    qubit: int
    axis: str
    start: int
    samples: Array


def schedule_plays(schedule: Schedule) -> list[Play]:
    """Equal pulses share one array of samples."""
    turned: dict[tuple[int, float], Array] = {}
    plays = []
    for qubit, start, phase, shape in schedule.table[["qubit", "start", "phase", "waveform"]].tolist():
        if (shape, phase) not in turned:
            turned[shape, phase] = schedule.waveforms[shape].envelope() * np.exp(1j * phase)
        plays.append(Play(qubit, schedule.waveforms[shape].axis, start, turned[shape, phase]))
    return plays
