"""What the M8190A's sample marker output makes of the marked samples (User's Guide, section 6.2)."""

from itertools import pairwise

import numpy as np

from nudd_hw.backends.awg.stand_in.instrument import PlayedRun

_SAMPLE_MARKER = 1


def combine_close_marks(runs: list[PlayedRun], shortest_gap: int, late_after_loop: int) -> None:
    """Fill each gap that the instrument may not show, in place, as it gives one combined marker there.

    A mark that passes the seam of a loop can end `late_after_loop` samples late, and then needs a longer gap.
    """
    gap: list[tuple[PlayedRun, int, int]] = []  # the stretches that have been low since the last mark
    marked_before = looped = False
    for run in runs:
        high = (run.markers & _SAMPLE_MARKER).astype(bool)
        bounds = [0, *(np.flatnonzero(np.diff(high)) + 1).tolist(), len(high)]
        if not high.any() and run.repeat * len(high) >= shortest_gap + late_after_loop:
            gap, marked_before, looped = [], False, False
            continue
        # A second turn shows the seam, and further turns show nothing new.
        for turn in range(min(run.repeat, 2)):
            looped = looped or bool(turn and high[-1] and high[0])
            for start, end in pairwise(bounds):
                if not high[start]:
                    gap.append((run, start, end))
                    continue
                needed = shortest_gap + late_after_loop if looped else shortest_gap
                if marked_before and sum(last - first for _, first, last in gap) < needed:
                    for owner, first, last in gap:
                        owner.markers[first:last] |= _SAMPLE_MARKER
                else:
                    looped = False
                gap, marked_before = [], True
