"""The sequences that a window may get, best first: the one asked for, then those of lower orders."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.qiskit.gates import GatePulse
from nudd_hw.compiler.sequence import Sequence as SequenceSpec
from nudd_hw.theory import pauli, timing
from nudd_hw.theory.bounds import bound_order
from nudd_hw.theory.moos import type_of

# The phases of the x gates that make each Pauli operator. A frame change would be no Z pulse.
_PHASES = {"I": (), "X": (0.0,), "Y": (math.pi / 2,), "Z": (0.0, math.pi / 2)}

# A qubit's part in a sequence: which letter of the Pauli strings it plays, and the ticks of its x gate.
Player = tuple[int, int]


@dataclass(frozen=True)
class Rules:
    """Pulses start on multiples of `grid`, and fill at most the share `max_duty` of a window."""

    grid: int
    max_duty: float
    alternate: bool


@dataclass(frozen=True)
class _Part:
    """One letter's pulses. Pulse k is number `offsets[k]` in slot `slots[k]`, of `sizes[j]` pulses at `times[j]`."""

    times: Array
    sizes: Array
    slots: Array
    offsets: Array
    phases: list[float]

    @cached_property
    def closing(self) -> int:
        return int(self.sizes[self.times == 1].sum())

    @cached_property
    def least_widths(self) -> float:
        """No window shorter than this many pulse widths has room, give or take the rounding to the grid."""
        inside = self.times < 1
        halves = np.pad(self.sizes[inside] / 2, 1)
        return float(((halves[1:] + halves[:-1]) / np.diff(self.times[inside], prepend=0, append=1)).max())


@dataclass(frozen=True, eq=False)
class Rung:
    moos: tuple[str, ...]
    orders: tuple[int, ...]
    cycles: int
    rules: Rules

    @cached_property
    def label(self) -> str:
        return SequenceSpec(moos=self.moos, orders=self.orders, cycles=self.cycles).label

    @cached_property
    def _parts(self) -> list[_Part]:
        times, masks = timing.pulses(self.orders)
        times, masks = (np.arange(self.cycles)[:, None] + times).ravel() / self.cycles, np.tile(masks, self.cycles)
        qubits = len(self.moos[0])
        merged = {
            mask: pauli.product([string for k, string in enumerate(self.moos) if mask >> k & 1], qubits)
            for mask in set(masks.tolist())
        }
        return [self._part(times, [merged[mask][place] for mask in masks.tolist()]) for place in range(qubits)]

    def _part(self, times: Array, letters: list[str]) -> _Part:
        sizes = np.array([len(_PHASES[letter]) for letter in letters])
        times, sizes = times[sizes > 0], sizes[sizes > 0]
        slots = np.repeat(np.arange(len(sizes)), sizes)
        phases = np.array([phase for letter in letters for phase in _PHASES[letter]])
        if self.rules.alternate:
            for same_axis in [np.flatnonzero(phases == axis) for axis in _PHASES["Z"]]:
                phases[same_axis[1::2]] += math.pi
        return _Part(times, sizes, slots, np.arange(len(slots)) - (np.cumsum(sizes) - sizes)[slots], phases.tolist())

    def place(self, start: int, end: int, players: Sequence[Player]) -> list[list[GatePulse]] | None:
        """Each player's pulses from `start` to `end`, or None if they have no room.

        Closing pulses come after the protected time, which all players share. The rest are centred on its Uhrig times.
        """
        grid = self.rules.grid
        parts = [(self._parts[letter], length, -(-length // grid) * grid) for letter, length in players]
        for part, length, _ in parts:
            too_busy = len(part.phases) * length > self.rules.max_duty * (end - start)
            if too_busy or part.least_widths * (length - grid) > end - start:
                return None
        closing = max((part.closing - 1) * pitch + length if part.closing else 0 for part, length, pitch in parts)
        closes = (end - closing) // grid * grid if closing else end
        placed = []
        for part, length, pitch in parts:
            spans = (part.sizes - 1) * pitch + length
            ideal = np.where(part.times < 1, start + part.times * (closes - start) - spans / 2, closes)
            # The margin sends exact ties the same way, whatever the last bit of the sine.
            slot_starts = np.floor(ideal / grid + 0.5 + 1e-7).astype(np.int64) * grid
            if (np.append(slot_starts, end) < np.append(start, slot_starts + spans)).any():
                return None
            starts = (slot_starts[part.slots] + part.offsets * pitch).tolist()
            placed.append(
                [GatePulse("x", tick, length, phase) for tick, phase in zip(starts, part.phases, strict=True)]
            )
        return placed


def _on_one_qubit(qubits: int, letters: str) -> list[str]:
    return [("I" * place + letter).ljust(qubits, "I") for letter in letters for place in range(qubits)]


def dephasing_errors(qubits: int) -> list[str]:
    """Z on each qubit, and ZZ on each pair."""
    singles = _on_one_qubit(qubits, "Z")
    return [*singles, *(pauli.product(pair, qubits) for pair in combinations(singles, 2))]


class Ladder:
    """Fewer cycles come first, then lower orders, of which 0 drops a layer.

    Those are ranked by their worst decoupling order over the one-qubit errors and ZZ, then by their second worst, and
    so on. A rung must still suppress each dephasing error that the top one does.
    """

    def __init__(self, moos: tuple[str, ...], orders: tuple[int, ...], cycles: int, rules: Rules) -> None:
        self.top = Rung(moos, orders, cycles, rules)
        self._found: dict[tuple[int, int, tuple[Player, ...]], tuple[Rung, list[list[GatePulse]]] | None] = {}

    def best(self, start: int, end: int, players: tuple[Player, ...]) -> tuple[Rung, list[list[GatePulse]]] | None:
        """The best rung that fits, and each player's pulses. Their ticks count from `start`."""
        offset = start % self.top.rules.grid
        key = (offset, end - start, players)
        if key not in self._found:
            self._found[key] = None
            for rung in self._rungs():
                if (placed := rung.place(offset, offset + end - start, players)) is not None:
                    self._found[key] = rung, [[p._replace(start=p.start - offset) for p in one] for one in placed]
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
            reached = [bound_order(orders, "".join(error[layer] for layer in kept)) for error in types]
            if all(reached[: len(dephasing)]):
                merit = (sorted(reached), sorted(reached[: len(dephasing)]), -timing.pulse_count(orders))
                ranked.append((merit, Rung(tuple(top.moos[layer] for layer in kept), orders, 1, top.rules)))
        ranked.sort(key=lambda entry: entry[0], reverse=True)
        fewer_cycles = [Rung(top.moos, top.orders, cycles, top.rules) for cycles in range(top.cycles - 1, 0, -1)]
        return fewer_cycles + [rung for _, rung in ranked]
