"""Finding the stretches of a program that repeat, so that they can be loops."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

# The processor takes about 28 ns to count and jump. A loop's body must leave it that, with room for a loop around it.
LOOP_SLACK = 64
# A loop adds two instructions, so it must save more.
_LEAST_SAVING = 4


class Loop(NamedTuple):
    body: Sequence[int]
    repeats: int


def find_loops(steps: Sequence[int], slack: Sequence[int]) -> Iterator[int | Loop]:
    """The steps in order, with repeated stretches as Loops. Equal steps have equal numbers.

    `slack` has, for each number, the nanoseconds by which that step outlasts the processor's work on it.
    A long repetition covers the middle of the list, or lies in one half of it.
    """
    if len(steps) <= _LEAST_SAVING:
        yield from steps
        return
    middle = len(steps) // 2
    matches = _prefix_matches(steps[middle:])
    period = max(range(1, len(matches)), key=matches.__getitem__)
    start, end = middle, middle + period + matches[period]
    while start and steps[start - 1] == steps[start - 1 + period]:
        start -= 1
    spare = sum(slack[step] for step in steps[start : start + period])
    period *= -(-LOOP_SLACK // spare) if spare > 0 else len(steps)
    repeats = (end - start) // period
    if (repeats - 1) * period < _LEAST_SAVING:
        yield from find_loops(steps[:middle], slack)
        yield from find_loops(steps[middle:], slack)
        return
    yield from find_loops(steps[:start], slack)
    yield Loop(steps[start : start + period], repeats)
    yield from find_loops(steps[start + repeats * period :], slack)


def _prefix_matches(steps: Sequence[int]) -> list[int]:
    """For each shift above 0, for how long the shifted list equals the list. This is the Z algorithm."""
    size = len(steps)
    matches = [0] * size
    # The match that reaches furthest so far.
    left = right = 0
    for shift in range(1, size):
        length = min(right - shift, matches[shift - left]) if shift < right else 0
        while shift + length < size and steps[length] == steps[shift + length]:
            length += 1
        matches[shift] = length
        if shift + length > right:
            left, right = shift, shift + length
    return matches
