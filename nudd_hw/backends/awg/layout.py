"""Where to cut a signal so that an instrument can play it, with no pulse moved.

A hold is a stretch in which nothing changes. A long one becomes an idle entry or a repeated block. What
is left over goes into the segment before it, so every segment has a legal length.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.markers import merged
from nudd_hw.backends.awg.signal import OutputSignal
from nudd_hw.errors import InputError
from nudd_hw.spec.device.profile import round_up
from nudd_hw.units import seconds

# A marker that belongs to the steps can fall only this far from the start and the end of a segment.
FALL_AFTER_START, FALL_BEFORE_END = 4, 3
_MOST_CYCLES_IN_A_LOOP = 256
# Up to three turns at the ends are stored as they are, so a loop saves nothing with fewer than this.
_FEWEST_TURNS = 5


class Cut(NamedTuple):
    """The `length` samples from tick `start`, played `repeat` times. An idle has `repeat` = 0."""

    start: int
    length: int
    repeat: int = 1


class Layout:
    """`holds` has a row of start and end for each hold that is long enough to be worth a step."""

    def __init__(self, signal: OutputSignal, lead: int) -> None:
        self.signal, self.limits, self.opens = signal, signal.routing.limits, -lead
        self.block = max(self.limits.min_segment, self.limits.linear_playtime)
        # What an idle entry holds is confirmed only for zero.
        self._idles = bool(self.limits.min_idle) and not any(output.rest for output in signal.routing.outputs)
        self.rises = self.falls = np.zeros(0, np.int64)
        edges = np.concatenate([self.rises, *signal.edges])
        if self.limits.steps_carry_marker and len(edges):
            self.rises, self.falls = signal.rises_and_falls(0)
            edges = self.rises
            self._check_marker()
        # The last sample is at rest and in a plain segment: it is what plays until the next trigger.
        starts, ends = merged(
            np.concatenate([[-lead, signal.last], signal.starts, edges, self.falls - FALL_AFTER_START]),
            np.concatenate([[-lead, signal.last + 1], signal.ends, edges, self.falls + FALL_BEFORE_END]),
        )
        self.closes = int(ends[-1])
        holds = np.column_stack([ends[:-1], starts[1:]])
        shortest = min(self.block, self.limits.min_idle or 0) if self._idles else self.block
        self.holds: Array = holds[holds[:, 1] - holds[:, 0] >= shortest]

    def _check_marker(self) -> None:
        limits, marker = self.limits, self.signal.routing.markers[0]
        spans = np.diff(self.signal.edges[0])
        active, inactive = spans[::2], spans[1::2]
        high, low = (inactive, active) if marker.settings.invert else (active, inactive)
        rules = [
            (np.diff(self.rises), limits.min_segment, "rises again after"),
            (high, FALL_AFTER_START, "is high for only"),
            (low, FALL_BEFORE_END, "is low for only"),
        ]
        for found, least, what in rules:
            if len(found) and found.min() < least:
                tick = 1 / self.signal.routing.sample_rate
                raise InputError(
                    f"markers.{marker.name} {what} {seconds(found.min() * tick)}, but the {limits.model} needs "
                    f"{seconds(least * tick)} ({least} samples). Lengthen the marker's before, after or duration, "
                    "so that close ones merge, or lengthen the sequence."
                )

    def cuts(self, holds: Array, share: bool) -> list[Cut]:
        """The whole program, using only these holds. With `share`, a long pulse gets a segment of its own."""
        cuts: list[Cut] = []
        cursor = self.opens
        rises = self.rises.tolist()[::-1]
        for start, end in [*holds.tolist(), (self.closes, self.closes)]:
            while rises and rises[-1] <= start:
                cuts += self._plain(cursor, rises[-1])
                cursor = rises.pop()
            if rises and end < rises[-1]:
                end = min(end, rises[-1] - self.limits.min_segment)
            free = cursor + self._legal(start - cursor)
            if start == self.closes:
                cuts += self._plain(cursor, free)
            elif self._idles and self.signal.markers_low(start):
                if end - free >= (self.limits.min_idle or 0):
                    cuts += [*self._plain(cursor, free), *self._idle(free, end)]
                    cursor = end
            elif (blocks := (end - free) // self.block) > 0:
                spare = (end - free) % self.block
                spare -= spare % self.limits.segment_granularity
                if share and spare and blocks > 1 and free - cursor > 2 * self.block:
                    blocks, spare = blocks - 1, spare + self.block
                    cuts += [*self._plain(cursor, free), Cut(free, spare)]
                else:
                    cuts += self._plain(cursor, free + spare)
                cuts += self._repeated(free + spare, blocks)
                cursor = free + spare + blocks * self.block
        return cuts

    def looped(self, window: tuple[int, int], cycles: int) -> list[Cut] | None:
        """The whole program, with a few cycles as one repeated segment; None if no cycles are alike to the sample."""
        limits = self.limits
        start = self.opens + self._legal(window[0] - self.opens)
        if len(self.rises):
            return None  # A marker that belongs to the steps cannot rise inside a segment.
        for together in range(1, min(cycles // _FEWEST_TURNS, _MOST_CYCLES_IN_A_LOOP) + 1):
            period, rest = divmod(together * (window[1] - window[0]), cycles)
            if rest or period % limits.segment_granularity or not self.block <= period <= limits.max_segment:
                continue
            # The cycles at either end differ: they meet the preparation and the measurement.
            first, end = start + period, start + (cycles // together - 1) * period
            if end > window[1] - period // 2:
                end -= period
            if self.signal.repeats(first, period, (end - first) // period):
                most = limits.max_repeat * period
                loops = [Cut(tick, period, min(end - tick, most) // period) for tick in range(first, end, most)]
                return [
                    *self._plain(self.opens, first),
                    *loops,
                    *self._plain(end, end + self._legal(self.closes - end)),
                ]
        return None

    def _legal(self, length: int) -> int:
        return round_up(max(length, self.limits.min_segment), self.limits.segment_granularity)

    def _plain(self, start: int, end: int) -> Iterator[Cut]:
        while end - start > self.limits.max_segment:
            cut = min(start + self.limits.max_segment, end - self.limits.min_segment)
            if ((self.falls > cut - FALL_BEFORE_END) & (self.falls < cut + FALL_AFTER_START)).any():
                cut -= FALL_AFTER_START + FALL_BEFORE_END
            yield Cut(start, cut - start)
            start = cut
        if end > start:
            yield Cut(start, end - start)

    def _repeated(self, start: int, blocks: int) -> Iterator[Cut]:
        """Where the repeat counter is too short, longer blocks come first."""
        most, size = self.limits.max_repeat, 1
        while blocks > most * size and 4 * size * self.block <= self.limits.max_segment:
            size *= 4
        while blocks:
            size = size if blocks >= size else 1
            repeat = min(blocks // size, most)
            yield Cut(start, size * self.block, repeat)
            start, blocks = start + repeat * size * self.block, blocks - repeat * size

    def _idle(self, start: int, end: int) -> Iterator[Cut]:
        """Two idles cannot be neighbours, so a short segment stands between the parts of a long one."""
        shortest, longest, between = self.limits.min_idle or 0, self.limits.max_idle or 0, self.limits.min_segment
        while end - start > longest:
            length = min(longest, end - start - between - shortest)
            yield from (Cut(start, length, 0), Cut(start + length, between))
            start += length + between
        yield Cut(start, end - start, 0)
