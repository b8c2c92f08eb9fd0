"""What becomes of each qubit's Z operator along a circuit.

Delays, rz, cz and x turn Z into plus or minus itself. Errors in Z or ZZ that arise between such gates are one error,
whose parts add with their signs and can cancel. A *run* is a stretch of a qubit's time in which that holds. A gate such
as sx ends the run: the errors on its two sides are different ones, and their losses add.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from nudd_hw.backends.qiskit.transpiler.filling import AbsorbingGate
from nudd_hw.backends.qiskit.transpiler.timeline import (
    DIAGONAL_GATES,
    CircuitTimeline,
    IdleWindow,
    PlacedInstruction,
    basis_state_after,
)

_KEEP_Z = DIAGONAL_GATES | {"cz", "cp", "crz", "rzz"}
_NEGATE_Z = {"x", "y"}


class SignPattern(NamedTuple):
    """One way for Z to behave inside a gate: `signs` holds (from, to, sign), with times as shares of the gate."""

    weight: float
    signs: tuple[tuple[float, float, int], ...]


# A cross-resonance gate usually negates its control's Z halfway, by an echo, while its target's Z turns away gradually.
# A Target does not say how a machine plays the gate. A neighbour is therefore kept orthogonal to each pattern, as far
# as that is worth its pulses. The weights are a judgement: equal odds on the echo, and a target whose Z is mostly
# symmetric about the middle.
_STEADY = ((0.0, 1.0, 1),)
_ECHO = ((0.0, 0.5, 1), (0.5, 1.0, -1))
_CONTROL = (SignPattern(0.5, _STEADY), SignPattern(0.5, _ECHO))
_TARGET = (SignPattern(0.7, _STEADY), SignPattern(0.3, _ECHO))


@dataclass(slots=True, eq=False)
class ZSpan:
    """A stretch of one qubit's time in which its Z is `sign` times that of the run number `run`.

    In an idle window, the sign is negated at each of `flips`, the centres of the pulses. Those are None while they are
    still to be chosen. Inside a cross-resonance gate, each of `patterns` is a run of its own, numbered from `run` on.
    """

    start: float
    end: float
    run: int
    sign: int
    window: IdleWindow | None = None
    patterns: tuple[SignPattern, ...] = ()
    flips: list[float] | None = field(default_factory=list)


class ZTrack:
    """One qubit's spans in one epoch, in order of time."""

    def __init__(self) -> None:
        self.spans: list[ZSpan] = []

    def between(self, start: float, end: float) -> Iterator[ZSpan]:
        spans = self.spans
        for place in range(bisect_right(spans, start, key=lambda span: span.end), len(spans)):
            if spans[place].start >= end:
                return
            yield spans[place]


@dataclass(slots=True)
class _WireState:
    """`last_sx` and `last_window` are set while only rz gates, which add up to `angle`, have come since."""

    run: int
    sign: int = 1
    last_sx: int | None = None
    last_window: IdleWindow | None = None
    angle: float = 0.0


class ZTracks:
    """`tracks` are by (epoch, qubit). In the runs of `basis_runs` the qubit is in 0 or 1, so a Z error does no harm."""

    def __init__(self, timeline: CircuitTimeline) -> None:
        self.tracks: dict[tuple[int, int], ZTrack] = defaultdict(ZTrack)
        self.basis_runs: set[int] = set()
        self.absorbers: dict[IdleWindow, AbsorbingGate] = {}
        self._numbers = count()
        self._controlled: dict[int, int] = {}  # For a run, the first of the runs inside the gates that it controls.
        self._wires: dict[int, _WireState] = defaultdict(lambda: _WireState(self._new_run(in_basis=True)))
        for place, item in enumerate(timeline.items):
            if isinstance(item, IdleWindow):
                self._add_window(item)
            else:
                for qubit in item.instruction.qubits:
                    self._note_absorber(place, item, self._wires[qubit])
                    self._add_gate(item, qubit)

    def _new_run(self, *, in_basis: bool = False) -> int:
        run = next(self._numbers)
        if in_basis:
            self.basis_runs.add(run)
        return run

    def _add_window(self, window: IdleWindow) -> None:
        wire = self._wires[window.qubit]
        self.tracks[window.epoch, window.qubit].spans.append(
            ZSpan(window.start, window.end, wire.run, wire.sign, window)
        )
        if wire.last_sx is not None:
            self.absorbers[window] = AbsorbingGate(wire.last_sx, wire.angle, is_before=True)
        wire.last_sx, wire.last_window, wire.angle = None, window, 0.0

    def _note_absorber(self, place: int, item: PlacedInstruction, wire: _WireState) -> None:
        name = "" if item.instruction.is_dynamic else item.instruction.name
        if name == "rz" and isinstance(angle := item.instruction.node.params[0], float | int):
            wire.angle = math.remainder(wire.angle + angle, math.tau)
            return
        if name == "sx" and wire.last_window is not None:
            self.absorbers[wire.last_window] = AbsorbingGate(place, wire.angle, is_before=False)
        wire.last_sx, wire.last_window, wire.angle = (place if name == "sx" else None), None, 0.0

    def _add_gate(self, item: PlacedInstruction, qubit: int) -> None:
        instruction, wire = item.instruction, self._wires[qubit]
        name = "" if instruction.is_dynamic or instruction.ticks is None else instruction.name
        if name in _KEEP_Z and not instruction.ticks:
            return
        start, end, spans = item.start, item.end, self.tracks[item.epoch, qubit].spans

        def add(first: float, last: float) -> None:
            previous = spans[-1] if spans else None
            if previous and not previous.window and (previous.run, previous.sign) == (wire.run, wire.sign):
                previous.end = last
            elif first < last:
                spans.append(ZSpan(first, last, wire.run, wire.sign))

        if name in _KEEP_Z:
            add(start, end)
        elif name in ("ecr", "cx"):
            is_control = qubit == instruction.qubits[0]
            patterns = _CONTROL if is_control else _TARGET
            # The gate keeps its control's Z, so the errors beside all the gates that one run controls add up.
            inner_run = self._controlled.get(wire.run) if is_control else None
            if inner_run is None:
                inner_run, *_ = [self._new_run(in_basis=is_control and wire.run in self.basis_runs) for _ in patterns]
            if is_control:
                self._controlled[wire.run] = inner_run
            spans.append(ZSpan(start, end, inner_run, wire.sign, patterns=patterns))
            if not is_control:
                wire.run = self._new_run()
            elif name == "ecr":
                wire.sign = -wire.sign
        elif len(instruction.qubits) == 1 and name and not basis_state_after(name):
            add(start, (start + end) / 2)
            if name in _NEGATE_Z:
                wire.sign = -wire.sign
            else:
                wire.run = self._new_run()
            add((start + end) / 2, end)
        else:
            # A readout tone shifts the neighbours' frequencies while it lasts, so a measurement is a run of its own.
            in_basis = basis_state_after(name) is not None
            wire.run = self._new_run(in_basis=in_basis)
            add(start, end)
            wire.run = self._new_run(in_basis=in_basis)
