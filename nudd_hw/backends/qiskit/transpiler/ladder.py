"""The sequences that a window may get, best first: the one asked for, then those of lower orders."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from nudd_hw.backends.qiskit.transpiler.filling import GateTrain, PlacementRules
from nudd_hw.spec.device.profile import round_up
from nudd_hw.spec.sequence import Sequence as SequenceSpec
from nudd_hw.theory import pauli, timing
from nudd_hw.theory.bounds import bound_order
from nudd_hw.theory.moos import type_of

# The phases of the x gates that make each Pauli operator. A frame change would be no Z pulse.
_PHASES = {"I": (), "X": (0.0,), "Y": (math.pi / 2,), "Z": (0.0, math.pi / 2)}

# Added before rounding, in steps of the grid, so that exact ties go one way whatever the last bit of the sine.
_TIE_MARGIN = 1e-7

# A qubit's part in a sequence: which letter of the Pauli strings it plays, and the ticks of its x gate.
Player = tuple[int, int]


class _LetterPulses(NamedTuple):
    """One letter's pulses. A slot is (share of the protected time, pulses back to back); `closing` ones follow it."""

    slots: list[tuple[float, int]]
    closing: int
    phases: tuple[float, ...]

    def edges(self, start: int, closes: int, end: int, length: int, rules: PlacementRules) -> list[int] | None:
        grid, pitch, edges, free = rules.grid, _pitch(length, rules), [0], start
        for share, size in self.slots:
            slot_length = (size - 1) * pitch + length
            ideal_start = start + share * (closes - start) - slot_length / 2
            tick = closes if share == 1 else math.floor(ideal_start / grid + 0.5 + _TIE_MARGIN) * grid
            if tick < free or 0 < tick - free < rules.min_delay:
                return None
            for _ in range(size):
                free = tick + length
                edges += (tick - start, free - start)
                tick += pitch
        return None if end < free or 0 < end - free < rules.min_delay else [*edges, end - start]


def _pitch(length: int, rules: PlacementRules) -> int:
    """From start to start of two pulses that are as close as the grid and the shortest delay allow."""
    return round_up(length + rules.min_delay, rules.grid) if length % rules.grid else length


@dataclass(frozen=True, eq=False)
class Rung:
    moos: tuple[str, ...]
    orders: tuple[int, ...]
    cycles: int
    rules: PlacementRules

    @cached_property
    def label(self) -> str:
        return SequenceSpec(moos=self.moos, orders=self.orders, cycles=self.cycles).label

    @cached_property
    def _parts(self) -> list[_LetterPulses]:
        times, masks = timing.pulses(self.orders)
        all_times = ((np.arange(self.cycles)[:, None] + times).ravel() / self.cycles).tolist()
        operators = [self._product(mask) for mask in masks.tolist()] * self.cycles
        return [self._part(all_times, letters) for letters in zip(*operators, strict=True)]

    def _product(self, mask: int) -> str:
        """The one Pauli string that is played where the layers in `mask` pulse together."""
        layers = [string for layer, string in enumerate(self.moos) if mask >> layer & 1]
        return pauli.product(layers, len(self.moos[0]))

    def _part(self, times: list[float], letters: Sequence[str]) -> _LetterPulses:
        slots = [(time, len(_PHASES[letter])) for time, letter in zip(times, letters, strict=True) if letter != "I"]
        phases = np.array([phase for letter in letters for phase in _PHASES[letter]])
        if self.rules.alternate:
            for same_axis in [np.flatnonzero(phases == axis) for axis in _PHASES["Z"]]:
                phases[same_axis[1::2]] += math.pi
        return _LetterPulses(slots, sum(size for time, size in slots if time == 1), tuple(phases.tolist()))

    @cached_property
    def _shortest_interval(self) -> float:
        return timing.shortest_interval(self.orders) / self.cycles

    def place(self, start: int, end: int, players: Sequence[Player]) -> list[GateTrain] | None:
        """Each player's pulses from `start` to `end`, or None if they have no room.

        Closing pulses come after the protected time, which all players share. The rest are centred on its Uhrig times.
        """
        grid, closes = self.rules.grid, end
        # A quick way out: the first pulse of the sequence, whoever plays it, would start before the window.
        is_whole = len({letter for letter, _ in players}) == len(self.moos[0])
        if is_whole and 2 * self._shortest_interval * (end - start) < min(length for _, length in players) - grid - 1:
            return None
        closing_lengths = []
        for letter, length in players:
            part = self._parts[letter]
            if len(part.phases) * length > self.rules.max_duty * (end - start):
                return None
            if part.closing:
                closing_length = (part.closing - 1) * _pitch(length, self.rules) + length
                closes = min(closes, (end - closing_length) // grid * grid)
                closing_lengths.append(closing_length)
        # A shared window is cut from longer ones. It keeps a delay at each end, which a short remainder can join.
        min_delay = self.rules.min_delay
        needs_margins = len(self.moos[0]) > 1 and min_delay > 1
        too_short = range(0 if needs_margins else 1, min_delay)
        while any(end - closes - length in too_short for length in closing_lengths):
            closes -= grid
        trains = []
        for letter, length in players:
            if (edges := self._parts[letter].edges(start, closes, end, length, self.rules)) is None:
                return None
            if needs_margins and not edges[1]:
                return None
            trains.append(GateTrain(self._parts[letter].phases, edges))
        return trains


Choice = tuple[Rung, list[GateTrain]]


def _on_one_qubit(qubits: int, letters: str) -> list[str]:
    return [("I" * place + letter).ljust(qubits, "I") for letter in letters for place in range(qubits)]


def _on_layers(error_type: str, layers: list[int]) -> str:
    return "".join(error_type[layer] for layer in layers)


def dephasing_errors(qubits: int) -> list[str]:
    """Z on each qubit, and ZZ on each pair."""
    singles = _on_one_qubit(qubits, "Z")
    return [*singles, *(pauli.product(pair, qubits) for pair in combinations(singles, 2))]


class Ladder:
    """Fewer cycles come first, then lower orders, of which 0 drops a layer.

    Those are ranked by their worst decoupling order over the one-qubit errors and ZZ, then by their second worst, and
    so on. A rung must still suppress each dephasing error that the top one does.
    """

    def __init__(self, moos: tuple[str, ...], orders: tuple[int, ...], cycles: int, rules: PlacementRules) -> None:
        self.top = Rung(moos, orders, cycles, rules)
        self._found: dict[tuple[int, int, tuple[Player, ...]], Choice | None] = {}

    def best(self, start: int, end: int, players: tuple[Player, ...]) -> Choice | None:
        """The best rung that fits, and each player's pulses."""
        offset = start % self.top.rules.grid
        key = (offset, end - start, players)
        if key not in self._found:
            self._found[key] = None
            for rung in self._rungs():
                if trains := rung.place(offset, offset + end - start, players):
                    self._found[key] = rung, trains
                    break
        return self._found[key]

    def _rungs(self) -> Iterator[Rung]:
        yield self.top
        yield from self._lower

    @cached_property
    def _lower(self) -> list[Rung]:
        top, qubits = self.top, len(self.top.moos[0])
        dephasing = [error for error in dephasing_errors(qubits) if "1" in type_of(error, top.moos)]
        types = [type_of(error, top.moos) for error in (*dephasing, *_on_one_qubit(qubits, "XY"))]
        ranked = []
        for lowered in product(*(range(order, -1, -1) for order in top.orders)):
            kept = [layer for layer, order in enumerate(lowered) if order]
            if not kept or lowered == top.orders:
                continue
            orders = tuple(lowered[layer] for layer in kept)
            reached = [bound_order(orders, _on_layers(error, kept)) for error in types]
            if all(reached[: len(dephasing)]):
                merit = (sorted(reached), sorted(reached[: len(dephasing)]), -timing.pulse_count(orders))
                ranked.append((merit, Rung(tuple(top.moos[layer] for layer in kept), orders, 1, top.rules)))
        ranked.sort(key=lambda entry: entry[0], reverse=True)
        fewer_cycles = [Rung(top.moos, top.orders, cycles, top.rules) for cycles in range(top.cycles - 1, 0, -1)]
        return fewer_cycles + [rung for _, rung in ranked]
