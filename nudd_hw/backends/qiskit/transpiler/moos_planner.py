"""The pulses of each idle window, where the user has named the sequence."""

from collections import defaultdict, deque
from collections.abc import Mapping

from nudd_hw.backends.qiskit.transpiler.filling import FilledWindow, PlacementRules, WindowPlan, empty_window
from nudd_hw.backends.qiskit.transpiler.ladder import Choice, Ladder, Player, dephasing_errors
from nudd_hw.backends.qiskit.transpiler.neighbours import CouplingGraph, SharedTime, SharedWindow, Span
from nudd_hw.backends.qiskit.transpiler.pass_report import STEPPED_DOWN, TOO_SHORT, WindowReport
from nudd_hw.backends.qiskit.transpiler.timeline import IdleWindow
from nudd_hw.errors import InputError
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory import timing
from nudd_hw.theory.moos import type_of

MAX_INTERVALS = 2500
MAX_CYCLES = 200
MAX_LETTERS = 6


class MoosPlanner:
    """`lengths` has the ticks of each qubit's x gate."""

    def __init__(
        self, sequence: Sequence, rules: PlacementRules, couplings: CouplingGraph, lengths: Mapping[int, int]
    ) -> None:
        self._couplings, self._letters, self._lengths = couplings, sequence.qubit_count, lengths
        self._alone = Ladder(*_own_layers(sequence), sequence.cycle_count, rules)
        self._joint = Ladder(sequence.moos, sequence.orders, sequence.cycle_count, rules)

    def plan(self, windows: list[IdleWindow]) -> WindowPlan:
        free: dict[int, dict[int, list[Span]]] = defaultdict(lambda: defaultdict(list))
        for window in windows:
            free[window.epoch][window.qubit].append((window.start, window.end))
        parts_by_epoch = {epoch: self._parts(spans) for epoch, spans in free.items()}
        plan = {}
        for window in windows:
            parts = parts_by_epoch[window.epoch][window.qubit]
            filled = parts.popleft()
            while parts and _start(parts[0]) < window.end:
                following = parts.popleft()
                filled = FilledWindow(filled.reports + following.reports, filled.train.followed_by(following.train))
            plan[window] = filled
        return plan

    def _parts(self, free: dict[int, list[Span]]) -> dict[int, deque[FilledWindow]]:
        """Filled stretches, in order of time, that cover each qubit's `free` time."""
        parts = defaultdict(list)
        if self._letters > 1:
            shared = SharedTime(free, self._couplings, self._letters)
            for group in shared.groups(lambda group: self._best_for(group) is not None):
                found, players = self._best_for(group), self._players(group)
                for qubit, letter in group.letters.items():
                    player = players.index((letter, self._lengths[qubit]))
                    partners = tuple(sorted(set(group.letters) - {qubit}))
                    parts[qubit].append(_filled(qubit, group[:2], self._joint, found, player, partners))
            free = shared.free
        for qubit, spans in free.items():
            for span in spans:
                found = self._alone.best(*span, ((0, self._lengths[qubit]),))
                parts[qubit].append(_filled(qubit, span, self._alone, found, 0, ()))
        return {qubit: deque(sorted(own, key=_start)) for qubit, own in parts.items()}

    def _players(self, group: SharedWindow) -> tuple[Player, ...]:
        return tuple(sorted({(letter, self._lengths[qubit]) for qubit, letter in group.letters.items()}))

    def _best_for(self, group: SharedWindow) -> Choice | None:
        return self._joint.best(group.start, group.end, self._players(group))


def _start(filled: FilledWindow) -> int:
    return filled.reports[0].start


def _filled(
    qubit: int, span: Span, ladder: Ladder, found: Choice | None, player: int, partners: tuple[int, ...]
) -> FilledWindow:
    if found is None:
        return empty_window(qubit, *span, TOO_SHORT)
    rung, trains = found
    train, reason = trains[player], "" if rung is ladder.top else STEPPED_DOWN
    return FilledWindow((WindowReport(qubit, *span, rung.label, len(train.phases), reason, partners),), train)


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
    if sequence.swept_key:
        raise InputError("cycles cannot be swept in the pass. Give one whole number.")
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
