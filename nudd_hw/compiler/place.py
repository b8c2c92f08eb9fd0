"""Pass: put each slot on the grid, centred on its ideal time."""

import math

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.lower import QubitTrack
from nudd_hw.schedule.waveform import Waveform

# Beyond this, float64 no longer resolves a small fraction of a tick.
MAX_WINDOW_TICKS = 2**44


def nearest_window(opens: int, ticks: float, alignment: int) -> tuple[int, int]:
    """The window closes on the grid, because a closing pulse or the measurement starts there."""
    return opens, math.floor((opens + ticks) / alignment + 0.5) * alignment


def slot_starts(track: QubitTrack, window: tuple[int, int], alignment: int) -> tuple[Array, Array]:
    """Each slot's start and ideal centre. Absolute times are rounded, so errors do not add up."""
    closing = track.times == 1
    targets = np.where(closing, np.nan, window[0] + track.times * (window[1] - window[0]))
    return nearest_starts(np.where(closing, window[1], targets - track.spans / 2), alignment), targets


def nearest_starts(ideal: Array, alignment: int) -> Array:
    # The margin sends exact ties the same way, whatever the last bit of the sine.
    return np.asarray(np.floor(ideal / alignment + 0.5 + 1e-7).astype(np.int64) * alignment)


def place(track: QubitTrack, window: tuple[int, int], alignment: int) -> Array:
    starts, targets = slot_starts(track, window, alignment)
    rows = track.rows.copy()
    rows["start"] += starts[rows["slot"]]
    rows["target"] = targets[rows["slot"]]
    return rows


def worst_collision(track: QubitTrack, window: tuple[int, int], alignment: int) -> int | None:
    """The slot that reaches furthest into what comes before it; the window's end counts as one more."""
    inside = track.times < 1
    starts = slot_starts(track, window, alignment)[0][inside]
    gaps = np.append(starts, window[1]) - np.append(window[0], starts + track.spans[inside])
    return int(gaps.argmin()) if gaps.min() < 0 else None


def shortest_window(track: QubitTrack, opens: int, alignment: int) -> int:
    """The ticks from which on every window has room for the track, however its starts are rounded."""
    inside = track.times < 1
    spans = track.spans[inside]
    # An interval holds the second half of the slot before it, up to the grid, and the first half of the next.
    on_grid = np.ceil(spans / alignment) * alignment
    taken_before = np.append(-opens % alignment, on_grid - spans / 2)
    taken_after = np.append(spans / 2, 0)
    needed = (taken_before + taken_after) / np.diff(track.times[inside], prepend=0, append=1)
    ticks = max(math.ceil(needed.max() - 1e-9), 1)
    return ticks + -(opens + ticks) % alignment


def place_tracks(
    tracks: list[QubitTrack], window: tuple[int, int], alignment: int
) -> tuple[Array, tuple[Waveform, ...]]:
    """All tracks in one table, with their slots, rotations and waveforms numbered across qubits."""
    waveforms: dict[Waveform, int] = {}
    tables, taken = [], 0
    for track in tracks:
        rows = place(track, window, alignment)
        numbers = [waveforms.setdefault(waveform, len(waveforms)) for waveform in track.waveforms]
        rows["waveform"] = np.array(numbers, dtype=np.int32)[rows["waveform"]]
        rows["slot"] += taken
        rows["rotation"] += taken
        taken += len(rows)
        tables.append(rows)
    return np.concatenate(tables), tuple(waveforms)
