"""Schedules to a playlist that fits the instrument, or a refusal with the numbers."""

import math
from collections.abc import Hashable, Iterable
from itertools import accumulate, pairwise
from types import MappingProxyType

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.data_span import fitted_to_data, offset_warnings
from nudd_hw.backends.awg.layout import Cut, Layout
from nudd_hw.backends.awg.marker_gaps import check_marker_gaps
from nudd_hw.backends.awg.playlist import Playlist, PlaylistStep, Program
from nudd_hw.backends.awg.routing import LineName, Routing, route
from nudd_hw.backends.awg.shapes import MAX_VALUES, Shapes
from nudd_hw.backends.awg.signal import OutputSignal, Segment
from nudd_hw.errors import InputError, located
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule, as_list, require_product_state
from nudd_hw.spec.device.profile import round_up

# In radians. A flip error of this size loses 2.5e-5 a pulse, which starts to show beside the best gates.
ANGLE_ERROR_WARNING = 0.01
# A hold takes a step, and so does the segment before it.
_STEPS_PER_HOLD = 2
# Above this peak, stronger pulses would gain less than one bit.
_MOST_OF_FULL_SCALE = 0.5


@checked
def pack(schedules: Schedule | Iterable[Schedule]) -> Playlist:
    """The segments and programs that play these schedules on their AWG, one trigger for each.

    No instrument is contacted. What would not fit, would clip or would exceed `max_voltage` raises InputError.

    Args:
        schedules: One schedule or several, compiled for the same AWG backend and calibration.

    Returns:
        A playlist with one program for each schedule. Its lengths are in samples, and its samples in -1..1.

    Example:
        >>> from nudd_hw import Spec, compile_spec, pack
        >>> sequence = {"moos": ["X"], "orders": [2], "duration": ["1 ms", "2 ms"]}
        >>> playlist = pack(compile_spec(Spec(calibration="transmon", backend="keysight-33622a", sequence=sequence)))
        >>> len(playlist.programs), playlist.channels
        (2, (1, 2))
        >>> playlist.stored_samples < playlist.played_samples / 100
        True
    """
    many = as_list(schedules)
    for schedule in many:
        require_product_state(schedule, "An AWG")
    routing = route(many)
    limits = routing.limits
    if (least := len(many) * (1 + limits.waiting_steps)) > limits.max_steps:
        raise InputError(
            f"{len(many):,} schedules need at least {least:,} sequence steps, but the {limits.model} has "
            f"{limits.max_steps:,}. Split the sweep."
        )
    with located(many[0].calibration.place):
        shapes, signals = _signals(many, routing)
        if limits.family.stretches_data:
            # The codes depend on the extremes of all pulses, and the angles' errors depend on the codes.
            routing = fitted_to_data(routing, shapes.extremes)
            shapes, signals = _signals(many, routing)
        # Each program begins at rest, and all share one lead, so that tick 0 keeps its distance to the trigger.
        guard = limits.min_segment if limits.steps_carry_marker and routing.markers else 1
        lead = max(guard - min(signal.first for signal in signals), 0)
        layouts = [Layout(signal, lead) for signal in signals]
    warnings = [*routing.warnings]
    store = _Store(routing)
    programs = []
    for schedule, signal, cuts in zip(many, signals, _all_cuts(many, layouts, routing, warnings), strict=True):
        with located(schedule.calibration.place):
            warnings += check_marker_gaps(signal, cuts)
        length = sum(cut.length * max(cut.repeat, 1) for cut in cuts)
        programs.append(Program(lead, length, tuple(store.step(signal, cut) for cut in cuts), schedule, signal))
    store.check(len(many))
    if shapes.coarsest and shapes.angle_error > ANGLE_ERROR_WARNING:
        warnings.append(_angle_warning(shapes, shapes.coarsest))
    if limits.family.stretches_data:
        warnings += offset_warnings(routing)
    segments = MappingProxyType(store.render())
    return Playlist(
        segments, tuple(programs), routing, shapes.angle_error, shapes.peaks, tuple(dict.fromkeys(warnings))
    )


def _signals(many: list[Schedule], routing: Routing) -> tuple[Shapes, list[OutputSignal]]:
    shapes = Shapes(routing)
    return shapes, [OutputSignal(schedule, shapes) for schedule in many]


def _angle_warning(shapes: Shapes, line: LineName) -> str:
    routing = shapes.routing
    peak = max(shapes.peaks[row] for row in routing.lines[line].rows)
    if routing.limits.family.stretches_data or peak > _MOST_OF_FULL_SCALE:
        remedy = "Its strongest pulses already use most of the DAC's range, so make its weakest shorter and stronger."
    else:
        remedy = (
            f"Its pulses reach only {100 * peak:.2g}% of full scale: add attenuation or lower awg.amplitude, "
            "and raise the pulses' amplitudes."
        )
    return f"qubits.{line[0]}: the DAC's bits put a pulse's angle off by {shapes.angle_error:.2g} rad. {remedy}"


def as_playlist(source: Playlist | Schedule | Iterable[Schedule]) -> Playlist:
    return source if isinstance(source, Playlist) else pack(source)


def _room(routing: Routing) -> tuple[int, str]:
    """The samples that a channel can store, and whose limit that is."""
    here = MAX_VALUES // len(routing.outputs)
    memory = routing.limits.memory
    return (memory, f"the {routing.limits.model} has") if memory <= here else (here, "one upload is limited to")


def _remedy(excess: float, programs: int) -> str:
    if programs >= excess:
        return f"Split the sweep into {math.ceil(excess)} or more uploads, or lower the orders or the cycles."
    return "Lower the orders or the cycles, or use an instrument with more room."


def _steps_for_every_hold(layouts: list[Layout]) -> int:
    """About how many steps these programs take if no hold is stored as samples. Each ends with a segment."""
    return sum(_STEPS_PER_HOLD * len(layout.holds) + 1 + layout.limits.waiting_steps for layout in layouts)


def _hold_ranks(layouts: list[Layout]) -> tuple[Array, list[Array]]:
    """The lengths of all holds, longest first; and for each layout, where its own holds stand in that order."""
    lengths = np.concatenate([np.zeros(0, np.int64), *(np.diff(layout.holds).ravel() for layout in layouts)])
    longest_first = np.argsort(-lengths, kind="stable")
    ranks = np.empty_like(longest_first)
    ranks[longest_first] = np.arange(len(lengths))
    bounds = accumulate((len(layout.holds) for layout in layouts), initial=0)
    return lengths[longest_first], [ranks[start:end] for start, end in pairwise(bounds)]


def _all_cuts(many: list[Schedule], layouts: list[Layout], routing: Routing, warnings: list[str]) -> list[list[Cut]]:
    """Cycles that are alike are looped where that saves memory, or where steps are too few for every hold."""
    limits = routing.limits
    crowded = _steps_for_every_hold(layouts) > limits.max_steps
    looped: dict[int, list[Cut]] = {}
    for number, (schedule, layout) in enumerate(zip(many, layouts, strict=True)):
        busy = layout.closes - layout.opens - int(np.diff(layout.holds).sum())
        cuts = layout.looped(schedule.window, schedule.sequence.cycle_count)
        worthwhile = _room(routing)[0] // len(many) if crowded else busy // 2
        if cuts and sum(cut.length for cut in cuts) <= worthwhile:
            looped[number] = cuts
    others = [layout for number, layout in enumerate(layouts) if number not in looped]
    taken = sum(len(cuts) + limits.waiting_steps for cuts in looped.values())
    rest = iter(_within_steps(others, routing, taken, warnings))
    return [looped.get(number) or next(rest) for number in range(len(layouts))]


def _within_steps(layouts: list[Layout], routing: Routing, taken: int, warnings: list[str]) -> list[list[Cut]]:
    """Cuts for these programs. Where steps are too few, the shortest holds are stored as samples."""
    limits, (room, whose) = routing.limits, _room(routing)
    budget = limits.max_steps - taken - limits.waiting_steps * len(layouts)
    lengths, ranks_of = _hold_ranks(layouts)
    wanted = taken + _steps_for_every_hold(layouts)
    # The `kept` longest holds get steps, and the others are `filled` with samples.
    kept = min(len(lengths), max(budget, 0) // _STEPS_PER_HOLD)
    # Giving long pulses segments of their own saves memory and costs steps, so it is the first thing to go.
    share = wanted <= limits.max_steps
    while (filled := int(lengths[kept:].sum())) <= room:
        cuts = [layout.cuts(layout.holds[own < kept], share) for layout, own in zip(layouts, ranks_of, strict=True)]
        excess = sum(map(len, cuts)) - budget
        if excess <= 0:
            if filled:
                warnings.append(
                    f"the {limits.model} has too few steps for every delay: that takes about {wanted:,}, and it has "
                    f"{limits.max_steps:,}. So the {len(lengths) - kept:,} shortest are stored as samples, which costs "
                    "memory and changes nothing that is played."
                )
            return cuts
        if not share:
            wanted = max(wanted, limits.max_steps + excess)
            if not kept:
                break
            kept = max(kept - math.ceil(excess / _STEPS_PER_HOLD), 0)
        share = False
    message = f"this needs about {wanted:,} sequence steps, but the {limits.model} has {limits.max_steps:,}. "
    if filled > room:
        message += f"Storing the shortest delays instead takes {filled:,} samples, and {whose} {room:,}. "
    raise InputError(message + _remedy(wanted / limits.max_steps, len(layouts) or taken))


class _Store:
    """Gives each cut its segment. Nothing is rendered until all are known to fit."""

    def __init__(self, routing: Routing) -> None:
        self.routing = routing
        self._places: list[tuple[OutputSignal, Cut]] = []
        self._known: dict[Hashable, int] = {}
        self._linear = 0  # samples played from ascending addresses since the last jump, idles left out
        self._previous = -1

    def step(self, signal: OutputSignal, cut: Cut) -> PlaylistStep:
        if not cut.repeat:
            return PlaylistStep(None, 1, cut.length)
        identity = signal.identity(cut.start, cut.start + cut.length)
        number = self._known.get(identity)
        # Going back to a stored segment is a jump, and so is leaving it.
        if number is None or min(self._linear, cut.length) < self.routing.limits.linear_playtime:
            number = self._known[identity] = len(self._places)
            self._places.append((signal, cut))
        self._linear = cut.length + (self._linear if number == self._previous + 1 else 0)
        self._previous = number
        return PlaylistStep(f"s{number + 1}", cut.repeat)

    def check(self, programs: int) -> None:
        limits, (room, whose) = self.routing.limits, _room(self.routing)
        lengths = [cut.length for _, cut in self._places] + [limits.min_segment] * limits.waiting_steps
        if (needed := sum(round_up(length, limits.memory_block) for length in lengths)) > room:
            raise InputError(
                f"this needs {needed:,} samples of memory on each channel, but {whose} {room:,}. "
                f"{_remedy(needed / room, programs)} A lower sample_rate in the profile also helps."
            )

    def render(self) -> dict[str, Segment]:
        segments = {}
        for number, (signal, cut) in enumerate(self._places, 1):
            segments[f"s{number}"] = segment = signal.render(cut.start, cut.start + cut.length)
            for array in segment:
                if array is not None:
                    array.flags.writeable = False
        return segments
