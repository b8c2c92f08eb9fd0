"""Cutting idle times into stretches that coupled qubits share."""

import heapq
from bisect import bisect_right, insort
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

Span = tuple[int, int]

# A further qubit may join a group if the stretch that all share stays this much of the first pair's.
_LEAST_SHARE = 0.75
# An idle time is not cut up for a smaller part of it: the neighbour's own, faster pulses average ZZ there.
_LEAST_PART = 0.25


class SharedWindow(NamedTuple):
    """`letters` says which letter of the MOOS each qubit plays. Coupled qubits never play the same one."""

    start: int
    end: int
    letters: dict[int, int]


class CouplingGraph:
    def __init__(self, pairs: Iterable[tuple[int, ...]]) -> None:
        linked = defaultdict(set)
        for first, second in pairs:
            linked[first].add(second)
            linked[second].add(first)
        self.neighbours = {qubit: sorted(others) for qubit, others in sorted(linked.items())}
        # Sides that alternate across the whole chip, so that adjacent groups also tend to differ where they touch.
        self.side: dict[int, int] = {}
        for root in self.neighbours:
            queue = deque([(root, 0)])
            while queue:
                qubit, side = queue.popleft()
                if qubit not in self.side:
                    self.side[qubit] = side
                    queue.extend((other, 1 - side) for other in self.neighbours[qubit])


class SharedTime:
    """Hands out the idle time in `free`, longest overlap first. What no group takes stays there."""

    def __init__(self, free: dict[int, list[Span]], couplings: CouplingGraph, letters: int) -> None:
        self.free = {qubit: sorted(spans) for qubit, spans in free.items()}
        self._couplings, self._letters = couplings, letters
        self._overlaps: list[tuple[int, int, int, int]] = []
        for qubit, spans in self.free.items():
            for span in spans:
                self._offer(qubit, span)

    def groups(self, fits: Callable[[SharedWindow], bool]) -> Iterator[SharedWindow]:
        while self._overlaps:
            negative_length, start, first, second = heapq.heappop(self._overlaps)
            end = start - negative_length
            if any((start, end) not in self._within(qubit, start, end) for qubit in (first, second)):
                continue
            side = self._couplings.side[first]
            pair = SharedWindow(start, end, {first: side, second: 1 - side})
            if fits(pair):
                group = self._grown(pair, fits)
                self._take(group)
                yield group

    def _within(self, qubit: int, start: int, end: int) -> Iterator[Span]:
        """The qubit's free time, cut to this stretch, where that is worth a cut."""
        spans = self.free.get(qubit, [])
        index = bisect_right(spans, start, key=lambda span: span[1])
        while index < len(spans) and spans[index][0] < end:
            first, last = spans[index]
            if min(end, last) - max(start, first) >= _LEAST_PART * (last - first):
                yield max(start, first), min(end, last)
            index += 1

    def _offer(self, qubit: int, span: Span) -> None:
        for other in self._couplings.neighbours.get(qubit, ()):
            for start, end in self._within(other, *span):
                heapq.heappush(self._overlaps, (start - end, start, min(qubit, other), max(qubit, other)))

    def _grown(self, group: SharedWindow, fits: Callable[[SharedWindow], bool]) -> SharedWindow:
        least, neighbours = _LEAST_SHARE * (group.end - group.start), self._couplings.neighbours
        queue = deque(other for qubit in group.letters for other in neighbours[qubit])
        while queue:
            qubit = queue.popleft()
            shared = [span for span in self._within(qubit, group.start, group.end) if span[1] - span[0] >= least]
            taken = {group.letters.get(other) for other in neighbours[qubit]}
            letters = [k for k in (self._couplings.side[qubit], *range(self._letters)) if k not in taken]
            if qubit not in group.letters and shared and letters:
                larger = SharedWindow(*shared[0], {**group.letters, qubit: letters[0]})
                if fits(larger):
                    group = larger
                    queue.extend(neighbours[qubit])
        return group

    def _take(self, group: SharedWindow) -> None:
        left = []
        for qubit in group.letters:
            spans = self.free[qubit]
            start, end = spans.pop(bisect_right(spans, group.start, key=lambda span: span[1]))
            for span in ((start, group.start), (group.end, end)):
                if span[0] < span[1]:
                    insort(spans, span)
                    left.append((qubit, span))
        for qubit, span in left:
            self._offer(qubit, span)
