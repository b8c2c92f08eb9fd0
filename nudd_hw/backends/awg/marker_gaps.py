"""The limits of a marker that the instrument times by its vectors, and not by single samples."""

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.layout import Cut
from nudd_hw.backends.awg.signal import OutputSignal
from nudd_hw.errors import InputError
from nudd_hw.units import seconds

_LONG_AGO = -(2**62)


def check_marker_gaps(signal: OutputSignal, cuts: list[Cut]) -> list[str]:
    """Refuse a gap that the instrument may not show. Gives a warning for each marker whose end a loop can move."""
    limits, tick = signal.routing.limits, 1 / signal.routing.sample_rate
    timing = limits.family.marker_timing.get(limits.bits)
    if timing is None:
        return []
    warnings = []
    for number, marker in enumerate(signal.routing.markers):
        rises, falls = signal.rises_and_falls(number)
        if marker.settings.invert:
            rises = np.append(_LONG_AGO, rises)  # It is high at rest.
        looped = _overlap_a_loop(rises[: len(falls)], falls, cuts)
        # Each gap runs from a fall to the next rise.
        gaps = rises[1:] - falls[: len(rises[1:])]
        needed = timing.shortest_gap + np.where(looped[: len(gaps)], timing.loop_error, 0)
        if (gaps < needed).any():
            worst = int((gaps - needed).argmin())
            found, least = int(gaps[worst]), int(needed[worst])
            where = " after a looped segment" if looped[worst] else ""
            remedy = "Lengthen its before, after or duration"
            if not marker.settings.invert:
                remedy += " so that close ones merge, or lengthen the sequence"
            raise InputError(
                f"markers.{marker.name} is low for only {seconds(found * tick)} ({found} samples), but the "
                f"{limits.model} needs {seconds(least * tick)} ({least} samples){where}, or it may stay high. {remedy}."
            )
        if looped.any():
            warnings.append(
                f"markers.{marker.name} is high during a looped segment, so on the {limits.model} its end can move by "
                f"up to {timing.loop_error} samples, {seconds(timing.loop_error * tick)}. Leave that much margin."
            )
    return warnings


def _overlap_a_loop(starts: Array, ends: Array, cuts: list[Cut]) -> Array:
    loops = [cut for cut in cuts if cut.repeat > 1]
    begun_before_end = np.searchsorted([cut.start for cut in loops], ends)
    over_by_start = np.searchsorted([cut.start + cut.length * cut.repeat for cut in loops], starts, "right")
    return np.asarray(begun_before_end > over_by_start)
