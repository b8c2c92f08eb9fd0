"""Pass: choose between +pi and -pi, which are the same MOOS operation."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.compiler.schedule import DECOUPLE, Schedule


def alternate_signs(schedule: Schedule) -> Schedule:
    """Negate every second pi pulse about each axis of each qubit."""
    table = schedule.table.copy()
    free = (table["role"] == DECOUPLE) & np.isclose(table["angle"], math.pi) & ~schedule.about_z(table)
    axes = np.round(table["phase"] / math.pi, 9) % 1 + table["qubit"]
    for axis in np.unique(axes[free]):
        table["phase"][np.flatnonzero(free & (axes == axis))[1::2]] += math.pi
    return replace(schedule, table=table)
