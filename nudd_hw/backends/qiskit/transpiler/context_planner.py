"""The default choice of pulses: for each idle window, those that lose least beside what its neighbours do.

The errors are each run's Z, and the ZZ of each two runs of coupled qubits (see z_tracks). The windows are solved one at
a time, and a ledger holds the amplitude that each error has gathered so far. As in GraphDD (arXiv:2409.05962), a window
at first ignores the neighbouring windows that are still open, since those will adapt to it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from nudd_hw.backends.qiskit.transpiler.echo_search import NEGLIGIBLE, EchoSearch, ErrorPiece, PulseRoom
from nudd_hw.backends.qiskit.transpiler.error_rates import ErrorRates
from nudd_hw.backends.qiskit.transpiler.filling import (
    FilledWindow,
    GateTrain,
    PlacementRules,
    WindowPlan,
    empty_window,
)
from nudd_hw.backends.qiskit.transpiler.neighbours import CouplingGraph
from nudd_hw.backends.qiskit.transpiler.pass_report import NOT_WORTH_IT, TOO_SHORT, WindowReport
from nudd_hw.backends.qiskit.transpiler.timeline import CircuitTimeline, IdleWindow
from nudd_hw.backends.qiskit.transpiler.z_tracks import ZSpan, ZTracks
from nudd_hw.spec.device.profile import round_up

# How often the windows that still lose something are solved again, once all their neighbours have pulses.
_REVISIONS = 1
# The share of a detuning that acts as a Z error during a gate: all of it in cz, and 2 / pi in each half of an sx.
_SHARE_IN_GATES = 0.75
# A window is solved in parts that have about this many of the neighbours' spans beside them, which bounds the work.
_SPANS_PER_PART = 48
# Drift is modelled on the halves, quarters and eighths of a part, so a part should need at most four pulses for it.
_DRIFT_DIVISIONS, _DRIFT_PULSES_PER_PART = (2, 4, 8), 4
# Drift alone cuts a window into no more parts than this, which bounds the pulses in a very long delay.
_MOST_DRIFT_PARTS = 64

# The two runs of a ZZ error, the lower first. For a Z error, its run twice.
_ErrorKey = tuple[int, int]


@dataclass(slots=True, eq=False)
class _WindowPart:
    """`span` lies in the qubit's track. `run_sign` is its sign without pulses, and `centres` count from its start."""

    window: IdleWindow
    span: ZSpan
    run_sign: int
    room: PulseRoom
    centres: list[float]
    errors: tuple[_ErrorKey, ...] = ()


class ContextPlanner:
    """`lengths` has the ticks of each qubit's x gate. It and `rates` need only hold the qubits that may get pulses."""

    def __init__(
        self,
        timeline: CircuitTimeline,
        rules: PlacementRules,
        couplings: CouplingGraph,
        lengths: Mapping[int, int],
        rates: Mapping[int, ErrorRates],
    ) -> None:
        self._rules, self._lengths, self._rates, self._side = rules, lengths, rates, couplings.side
        self._z = ZTracks(timeline)
        # A qubit that the circuit never uses stays in 0, where its neighbours' frequencies were calibrated.
        used = {qubit for (_, qubit), track in self._z.tracks.items() if any(not span.window for span in track.spans)}
        self._neighbours = {qubit: sorted(used.intersection(couplings.neighbours.get(qubit, ()))) for qubit in lengths}
        self._ledger: dict[_ErrorKey, float] = defaultdict(float)
        self._enter_gate_times()

    def _enter_gate_times(self) -> None:
        """A detuning also acts during the gates of a run, and pulses in the run's windows can make up for that."""
        for (_, qubit), track in self._z.tracks.items():
            for span in track.spans if qubit in self._rates else ():
                if not span.window and not span.patterns:
                    ticks = span.sign * (span.end - span.start)
                    self._ledger[span.run, span.run] += _SHARE_IN_GATES * self._rates[qubit].z * ticks

    def plan(self, windows: list[IdleWindow]) -> WindowPlan:
        parts_of = {window: self._parts(window) for window in windows}
        for track in self._z.tracks.values():
            track.spans = [span for whole in track.spans for span in _spans_of(whole, parts_of)]
        parts = sorted((part for own in parts_of.values() for part in own), key=self._turn)
        for part in parts:
            self._solve(part)
        for _ in range(_REVISIONS):
            for part in parts:
                if self._may_gain(part):
                    self._solve(part)
        return {window: self._filled(window, own) for window, own in parts_of.items()}

    def _turn(self, part: _WindowPart) -> tuple[float, ...]:
        """Short windows have the least freedom, so they choose first. Among equals, every second qubit does."""
        return part.room.length, self._side.get(part.window.qubit, 0), part.window.qubit, part.span.start

    def _spans_beside(self, window: IdleWindow, start: float, end: float) -> Iterator[ZSpan]:
        for other in self._neighbours[window.qubit]:
            if track := self._z.tracks.get((window.epoch, other)):
                yield from track.between(start, end)

    def _parts(self, window: IdleWindow) -> list[_WindowPart]:
        """Empty if no pulse fits."""
        length, rates = window.end - window.start, self._rates[window.qubit]
        whole_room = self._room(window, window.start, window.end)
        if whole_room.most_pulses < (2 if whole_room.free_end is None else 1):
            return []
        # Under drift alone, n pulses lose about (drift length)^2 / n + n pulse, which is least at this n.
        drift_pulses = rates.drift * length / math.sqrt(rates.pulse)
        for_drift = min(drift_pulses / _DRIFT_PULSES_PER_PART, _MOST_DRIFT_PARTS)
        for_work = len(list(self._spans_beside(window, window.start, window.end))) / _SPANS_PER_PART
        count = max(min(math.ceil(max(for_drift, for_work)), whole_room.most_pulses // _DRIFT_PULSES_PER_PART), 1)
        whole = next(self._z.tracks[window.epoch, window.qubit].between(window.start, window.end))
        cuts = [window.start + length * number // count for number in range(count + 1)]
        return [
            _WindowPart(
                window,
                ZSpan(start, end, whole.run, whole.sign, window, flips=None),
                whole.sign,
                self._room(window, start, end),
                [],
            )
            for start, end in pairwise(cuts)
        ]

    def _room(self, window: IdleWindow, start: int, end: int) -> PulseRoom:
        """Every pulse has a delay on both sides, so none touches a gate or a pulse of the next part."""
        grid, gap, gate = self._rules.grid, self._rules.min_delay, self._lengths[window.qubit]
        first_start, last_start = round_up(start + gap, grid), (end - gap - gate) // grid * grid
        pitch = round_up(gate + gap, grid)
        most = min((last_start - first_start) // pitch + 1, int(self._rules.max_duty * (end - start) / gate))
        free_end = None
        if absorber := self._z.absorbers.get(window):
            if absorber.is_before and start == window.start:
                free_end = 0
            elif not absorber.is_before and end == window.end:
                free_end = -1
        to_centre = gate / 2 - start
        return PulseRoom(end - start, first_start + to_centre, last_start + to_centre, grid, pitch, most, free_end)

    def _may_gain(self, part: _WindowPart) -> bool:
        left = sum(self._ledger[key] ** 2 for key in part.errors)
        return left > self._rates[part.window.qubit].pulse

    def _solve(self, part: _WindowPart) -> None:
        span, rows, pieces = part.span, dict[_ErrorKey, int](), list[ErrorPiece]()
        self._add_static_errors(part, rows, pieces)
        count = len(rows) + self._add_drift(part, len(rows), pieces)
        was_open, span.flips = span.flips is None, span.flips or []
        if not pieces:
            return
        search = EchoSearch(pieces, count, part.room, self._rates[part.window.qubit].pulse)
        in_ledger = slice(len(rows))
        search.offsets[in_ledger] = [self._ledger[key] for key in rows]
        if not was_open:
            search.offsets[in_ledger] -= search.gathered(part.centres)[in_ledger]
        choice = search.improved(search.judged(part.centres))
        self._ledger.update(zip(rows, choice.amplitudes[in_ledger].tolist(), strict=True))
        part.centres, part.errors = choice.centres, tuple(rows)
        span.flips = [span.start + centre for centre in part.centres]
        span.sign = part.run_sign * part.room.first_sign(len(part.centres))

    def _add_static_errors(self, part: _WindowPart, rows: dict[_ErrorKey, int], pieces: list[ErrorPiece]) -> None:
        """Give each Z and ZZ error that acts in the part a row, and list its pieces."""
        own, rates, basis_runs = part.span, self._rates[part.window.qubit], self._z.basis_runs
        in_basis, origin = own.run in basis_runs, own.start
        if not in_basis:
            rows[own.run, own.run] = 0
            pieces.append((0, 0.0, part.room.length, part.run_sign * rates.z))
        for span in self._spans_beside(part.window, own.start, own.end):
            if span.flips is None or (in_basis and span.run in basis_runs):
                continue
            for run, start, end, size in _signs_in(span):
                start, end = max(start, origin), min(end, own.end)
                if start < end:
                    row = rows.setdefault((own.run, run) if own.run < run else (run, own.run), len(rows))
                    pieces.append((row, start - origin, end - origin, part.run_sign * size * rates.zz))

    def _add_drift(self, part: _WindowPart, first_row: int, pieces: list[ErrorPiece]) -> int:
        """List the pieces of the drift, each of which is an error of its own, and return their number."""
        rates, row = self._rates[part.window.qubit], first_row
        if part.span.run in self._z.basis_runs:
            return 0
        for divisions in _DRIFT_DIVISIONS:
            length = part.room.length / divisions
            if divisions * (rates.drift * length) ** 2 > NEGLIGIBLE * rates.pulse:
                pieces += [(row + k, k * length, (k + 1) * length, rates.drift) for k in range(divisions)]
                row += divisions
        return row - first_row

    def _filled(self, window: IdleWindow, parts: list[_WindowPart]) -> FilledWindow:
        gate, edges = self._lengths[window.qubit], [0]
        for part in parts:
            for centre in part.centres:
                start = round(part.span.start - window.start + centre - gate / 2)
                edges += (start, start + gate)
        pulses = len(edges) // 2
        if not pulses:
            return empty_window(window.qubit, window.start, window.end, NOT_WORTH_IT if parts else TOO_SHORT)
        report = WindowReport(window.qubit, window.start, window.end, f"fitted echo({pulses})", pulses)
        train = GateTrain(self._rules.x_phases(pulses), [*edges, window.end - window.start])
        return FilledWindow((report,), train, self._z.absorbers[window] if pulses % 2 else None)


def _spans_of(whole: ZSpan, parts_of: Mapping[IdleWindow, list[_WindowPart]]) -> list[ZSpan]:
    parts = parts_of.get(whole.window) if whole.window else None
    return [part.span for part in parts] if parts else [whole]


def _signs_in(span: ZSpan) -> list[tuple[int, float, float, float]]:
    """(run, start, end, size) for each stretch of the span in which Z is `size` times that of the run."""
    if not span.flips and not span.patterns:
        return [(span.run, span.start, span.end, span.sign)]
    stretches: list[tuple[int, float, float, float]] = []
    if span.flips:
        sign = span.sign
        for start, end in pairwise((span.start, *span.flips, span.end)):
            stretches.append((span.run, start, end, sign))
            sign = -sign
    length = span.end - span.start
    for run, (weight, signs) in enumerate(span.patterns, span.run):
        for start, end, sign in signs:
            size = span.sign * sign * math.sqrt(weight)
            stretches.append((run, span.start + start * length, span.start + end * length, size))
    return stretches
