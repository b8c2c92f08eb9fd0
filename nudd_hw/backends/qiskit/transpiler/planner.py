"""Choosing the pulses for each idle time."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from nudd_hw.backends.qiskit.transpiler.ladder import (
    Choice,
    GateTrain,
    Ladder,
    PlacementRules,
    Player,
    dephasing_errors,
)
from nudd_hw.backends.qiskit.transpiler.neighbours import CouplingGraph, SharedTime, SharedWindow, Span
from nudd_hw.backends.qiskit.transpiler.pass_report import STEPPED_DOWN, TOO_SHORT, WindowReport
from nudd_hw.errors import InputError
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory import timing
from nudd_hw.theory.moos import type_of

MAX_INTERVALS = 2500
MAX_CYCLES = 200
MAX_LETTERS = 6


class FilledWindow(NamedTuple):
    """A stretch of one qubit's idle time, and what it is filled with."""

    report: WindowReport
    train: GateTrain

    @property
    def start(self) -> int:
        return self.report.start


def empty_window(qubit: int, start: int, end: int, reason: str) -> FilledWindow:
    return FilledWindow(WindowReport(qubit, start, end, reason=reason), GateTrain((), (0, end - start)))


class MoosPlanner:
    def __init__(self, sequence: Sequence, rules: PlacementRules, couplings: CouplingGraph) -> None:
        self._couplings, self._letters = couplings, sequence.qubit_count
        self._alone = Ladder(*_own_layers(sequence), sequence.cycle_count, rules)
        self._joint = Ladder(sequence.moos, sequence.orders, sequence.cycle_count, rules)

    def plan(self, free: dict[int, list[Span]], lengths: Mapping[int, int]) -> dict[int, list[FilledWindow]]:
        """Blocks, in order of time, that cover each qubit's `free` time. `lengths` are the ticks of its x gate."""

        def players(group: SharedWindow) -> tuple[Player, ...]:
            return tuple(sorted({(letter, lengths[qubit]) for qubit, letter in group.letters.items()}))

        blocks = defaultdict(list)
        if self._letters > 1:
            shared = SharedTime(free, self._couplings, self._letters)
            for group in shared.groups(lambda group: bool(self._joint.best(group.start, group.end, players(group)))):
                found = self._joint.best(group.start, group.end, cast := players(group))
                for qubit, letter in group.letters.items():
                    part = cast.index((letter, lengths[qubit]))
                    partners = tuple(sorted(set(group.letters) - {qubit}))
                    blocks[qubit].append(_block(qubit, group[:2], self._joint, found, part, partners))
            free = shared.free
        for qubit, spans in free.items():
            for span in spans:
                found = self._alone.best(*span, ((0, lengths[qubit]),))
                blocks[qubit].append(_block(qubit, span, self._alone, found, 0, ()))
        return {qubit: sorted(own, key=lambda block: block.start) for qubit, own in blocks.items()}


def _block(
    qubit: int, span: Span, ladder: Ladder, found: Choice | None, part: int, partners: tuple[int, ...]
) -> FilledWindow:
    if found is None:
        return empty_window(qubit, *span, TOO_SHORT)
    rung, train = found[0], found[1][part]
    reason = "" if rung is ladder.top else STEPPED_DOWN
    return FilledWindow(WindowReport(qubit, *span, rung.label, len(train.phases), reason, partners), train)


def _own_layers(sequence: Sequence) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """For a qubit that idles alone: the innermost two different letters of the place that has the most."""
    places = []
    for place in range(sequence.qubit_count):
        layers: dict[str, int] = {}
        for operator, order in zip(sequence.moos, sequence.orders, strict=True):
            if operator[place] != "I" and len(layers) < 2:
                layers.setdefault(operator[place], order)
        places.append(layers)
    fullest = max(places, key=len)
    return tuple(fullest), tuple(fullest.values())


def check_sequence(sequence: Sequence, couplings: CouplingGraph) -> None:
    letters = sequence.qubit_count
    if not sequence.pauli_moos or letters > MAX_LETTERS:
        raise InputError(f'moos: the pass takes Pauli strings of up to {MAX_LETTERS} letters, like ["X", "Y"].')
    if (
        timing.interval_count(sequence.orders) * sequence.cycle_count > MAX_INTERVALS
        or sequence.cycle_count > MAX_CYCLES
    ):
        raise InputError(
            f"the orders and cycles are above the limit of {MAX_INTERVALS:,} intervals or {MAX_CYCLES} cycles in one "
            "window. Lower them."
        )
    if letters == 1:
        return
    for error in dephasing_errors(letters):
        if "1" not in type_of(error, sequence.moos):
            raise InputError(
                f"moos: every layer commutes with {error}, so that error would stay. Give each neighbour a layer of "
                'its own, like ["XI", "IX", "YY"].'
            )
    if not couplings.neighbours:
        raise InputError("moos is for neighbours, but the target couples no qubits. Give `couplings`, a list of pairs.")
