"""The window of each point of a sweep, or the reason why there is none."""

import numpy as np

from nudd_hw.compiler.lower import QubitTrack
from nudd_hw.compiler.place import MAX_WINDOW_TICKS, nearest_window, shortest_window, worst_collision
from nudd_hw.errors import InputError, listing
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.sequence import Sequence
from nudd_hw.units import format_quantity, seconds


def check_windows(sequence: Sequence, tracks: list[QubitTrack], openings: set[int], profile: Profile) -> None:
    """Refuse points that are too long, too short, or the same on this clock.

    `openings` are the ticks at which the window opens, for the states of the experiment.
    """
    key, share = sequence.time_key()
    durations = sequence.durations()
    given = [seconds(duration * share) for duration in durations]
    if max(durations) > MAX_WINDOW_TICKS * profile.tick:
        raise InputError(
            f"sequence.{key} gives a window of {seconds(max(durations))}, over the limit of "
            f"{seconds(MAX_WINDOW_TICKS * profile.tick)} on this clock. Shorten it."
        )
    too_short: dict[int, str] = {}
    repeated: dict[int, int] = {}
    for opens in sorted(openings):
        seen: dict[tuple[int, int], int] = {}
        for point, duration in enumerate(durations):
            window = nearest_window(opens, duration / profile.tick, profile.alignment)
            if reason := _no_room(tracks, window, profile):
                too_short[point] = reason
            if seen.setdefault(window, point) != point:
                repeated[point] = seen[window]
    if too_short:
        ticks = max(shortest_window(track, opens, profile.alignment) for track in tracks for opens in openings)
        least = format_quantity(ticks * profile.tick * share * (1 - 1e-15), "s", 3, round_up=True)
        points = sorted(too_short)
        where = f" = {given[0]} is too short"
        if len(durations) > 1:
            where = f" is too short at {listing(f'point {k + 1} ({given[k]})' for k in points)}. At the first"
        fewer = "lower the orders" if sequence.orders else "fewer pulses"
        # At a given spacing or interval, the number of pulses does not matter.
        remedy = f"Use at least {least}, or {fewer if key == 'duration' else 'shorter pulses'}."
        raise InputError(f"sequence.{key}{where}: {too_short[points[0]]}. {remedy}")
    if repeated:
        pairs = listing((f"{first + 1} and {k + 1} ({given[k]})" for k, first in repeated.items()), 6)
        raise InputError(
            f"sequence.{key}: points {pairs} give the same window on a grid of "
            f"{seconds(profile.tick * profile.alignment)}. Use fewer points or a wider range."
        )


def _no_room(tracks: list[QubitTrack], window: tuple[int, int], profile: Profile) -> str | None:
    if window[1] <= window[0]:
        return "the window is under one step of the grid"
    for track in tracks:
        slot = worst_collision(track, window, profile.alignment)
        if slot is None:
            continue
        inside = track.times[track.times < 1]
        room = seconds(np.diff(inside, prepend=0, append=1)[slot] * (window[1] - window[0]) * profile.tick)
        if slot in (0, len(inside)):
            pulse = max(slot, 1)
            width = seconds(track.spans[pulse - 1] * profile.tick)
            return f"pulse {pulse} of {track.name} is {room} from the window's edge and {width} long"
        widths = " and ".join(dict.fromkeys(seconds(span * profile.tick) for span in track.spans[slot - 1 : slot + 1]))
        return f"pulses {slot} and {slot + 1} of {track.name} are {room} apart and {widths} long"
    return None
