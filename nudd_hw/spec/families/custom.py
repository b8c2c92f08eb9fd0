"""Sequences that list their own pi pulses."""

import hashlib
import math
from itertools import pairwise

import numpy as np

from nudd_hw.errors import InputError
from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.pattern import Pattern, pi_pulses, side_by_side, spread_pattern


class Custom(Family):
    """`times` and `phases` hold one list for all qubits, or one for each qubit or colour."""

    name, title = "custom", "Custom"
    lists_pulses = True

    def check(self, keys: CycleKeys) -> None:
        super().check(keys)
        if not any(keys.times):
            raise InputError("custom needs `times`, as shares of a cycle, like times = [0.25, 0.75].")
        for times in keys.times:
            _check_times(times, keys.closing)
        counts, given = list(map(len, keys.times)), list(map(len, keys.phases))
        if keys.phases and given != counts:
            raise InputError(f"phases has {given} entries, and times {counts}. Give a phase for each time.")

    def label(self, keys: CycleKeys) -> str:
        """With a few digits of a hash, so that two custom sequences can be told apart."""
        digest = hashlib.sha256(repr((keys.times, keys.phases)).encode()).hexdigest()
        return f"{self.title}-{max(map(len, keys.times))} #{digest[:4]}"

    def letters(self, keys: CycleKeys) -> int | None:
        return len(keys.times) if len(keys.times) > 1 else None

    def size(self, keys: CycleKeys) -> int:
        return max(len(times) + len(times) % 2 for times in keys.times)

    def cycle(self, keys: CycleKeys, qubits: int) -> Pattern:
        pattern = side_by_side(_each_list(keys))
        return pattern if len(keys.times) > 1 else spread_pattern(pattern, [0] * qubits)

    def staggered_cycle(self, keys: CycleKeys, colours: int) -> Pattern:
        return self.cycle(keys, colours)

    def for_colours(self, keys: CycleKeys, colours: int) -> dict[str, object]:
        if colours > len(keys.times):
            raise InputError(
                f"the couplings need {colours} colours, and times has a list for {len(keys.times)}. Give one for "
                "each colour, like times = [[0.25, 0.75], [0.5, 1.0]]."
            )
        return {}

    def shortest_interval(self, keys: CycleKeys) -> float:
        return min(float(np.diff(np.union1d(times, [0, 1])).min()) for times in keys.times)


def _check_times(times: tuple[float, ...], closing: bool) -> None:
    for before, after in pairwise((0.0, *times)):
        if not before < after <= 1:
            raise InputError(
                f"times has {after:g} after {before:g}. Give shares of a cycle that rise from above 0 to at most 1."
            )
    if closing and len(times) % 2 and times[-1] == 1:
        raise InputError(
            "times has an odd number of pulses, so a closing pulse follows at 1, where the last one is. "
            "Remove that one, or set closing_pulse = false."
        )


def _each_list(keys: CycleKeys) -> list[Pattern]:
    phases = keys.phases or [(0.0,) * len(times) for times in keys.times]
    return [
        pi_pulses(np.array(times), [phase % math.tau for phase in own], closing=keys.closing)
        for times, own in zip(keys.times, phases, strict=True)
    ]
