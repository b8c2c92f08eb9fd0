"""The order that theory gives for each series of a spec, and how a fit compares with it."""

import math
import sys
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import product

from nudd_hw.analysis.estimates import Estimate, Fit
from nudd_hw.analysis.trace import Trace
from nudd_hw.schedule.series import local_series
from nudd_hw.spec.hints import sequence_orders
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import ENTANGLED_STATES, Spec
from nudd_hw.spec.untouched import couplings_in_force
from nudd_hw.theory import pauli
from nudd_hw.theory.chip.errors import ChipErrors, PauliMasks
from nudd_hw.theory.chip.graph import edges_among
from nudd_hw.theory.moos import Moos, type_of

# Finite durations flatten a slope a little, so a fit may fall this far short of the order.
_TOLERANCE = 0.3
# An interval that misses a whole order by less than this still shows it. It is under _TOLERANCE.
_NEAR_WHOLE = 0.15
# An interval that starts this far above the prediction is nearer to the next order.
_CLEARLY_ABOVE = 0.5
# Products of the noise's operators are listed up to this many. Beyond, the overall order stands in.
_MOST_ERRORS = 2**16
# Up to this many qubits may share a bath, through which any product of errors can arise.
_MOST_WITH_ALL_PRODUCTS = 3


class Predictions:
    """The theorem's bound and the true order, by series. `zz_pairs` are the qubits between which ZZ acts."""

    def __init__(
        self, sequence: Sequence, noise: Noise, states: tuple[str, ...], zz_pairs: Iterable[tuple[str, str]] = ()
    ) -> None:
        self.sequence, self.noise, self.states, self.zz_pairs = sequence, noise, states, list(zz_pairs)
        self.table = None if sequence.swept_key else sequence_orders(sequence)
        self.rows = {row.type: row for row in self.table.types} if self.table else {}

    @classmethod
    def of(cls, spec: Spec) -> "Predictions":
        """Orders need no calibration, unless the sequence takes its qubits or colours from one."""
        spec = spec.resolved()
        names, couplings = couplings_in_force(spec)
        sequence = spec.sequence
        if sequence.qubit_count > 1 and all(names):
            sequence = sequence.replace(qubits=names)
        pairs = [coupling.qubits for coupling in couplings if coupling.zz]
        return cls(sequence, spec.noise, spec.experiment.states if spec.experiment else (), pairs)

    def judged(self, fit: Fit, trace: Trace) -> Fit:
        if self.sequence.swept_key:
            played = self._played(trace)
            return Predictions(played, self.noise, self.states, self.zz_pairs).judged(fit, trace) if played else fit
        if not self.table or trace.negated:
            return fit
        if trace.series.startswith("E_") and trace.quantity == "error":
            return self.judged_by_types(fit, [trace.series[2:]] if "1" in trace.series else [])
        state = trace.state or next((word for word in trace.series.split() if word in ENTANGLED_STATES), None)
        state = state or (self.states[0] if len(self.states) == 1 and trace.quantity != "error" else None)
        if state and (errors := self._harmful_on_chip(state, trace.series)) is not None:
            return self._judged_on_chip(fit, state, errors)
        if state and (types := self._harmful_types(state)) is not None:
            return self.judged_by_types(fit, types) if types else _unharmed(fit, state)
        return _judged(fit, self.table.overall, self.table.overall)

    def _played(self, trace: Trace) -> Sequence | None:
        """The one of the swept sequences that the table names for this trace."""
        named = trace.sequence or {}
        for sequence in self.sequence.series():
            counts = (sequence.order, list(sequence.orders), sequence.cycles)
            if named and counts == (named.get("order"), named.get("orders", []), named.get("cycles", 1)):
                return sequence
        return None

    def judged_by_types(self, fit: Fit, types: Iterable[str]) -> Fit:
        rows = [self.rows[name] for name in types if name in self.rows]
        if not rows:
            return fit
        return _judged(fit, min(row.bound for row in rows), min(row.best_known for row in rows))

    def judged_axis(self, fit: Fit, axis: str) -> Fit:
        moos = self.sequence.pauli_moos if self.table else None
        return self.judged_by_types(fit, [type_of(axis, moos.operators)]) if moos and moos.qubits == 1 else fit

    def _harmful_on_chip(self, state: str, series: str) -> set[tuple[str, int]] | None:
        """(type, least order) for a chip, an entangled state, or one qubit's or edge's series. Otherwise None."""
        count = self.sequence.qubit_count
        if count < 2 or not self._moos:
            return None
        if state in ENTANGLED_STATES:
            return self._chip_errors.harming_ghz()
        local = self._local_qubits.get(series.partition(f" {state}")[0])
        axes = [label[1].upper() for label in state.split(",")]
        if len(axes) not in (1, count) or not (local or self.sequence.colours or count > _MOST_WITH_ALL_PRODUCTS):
            return None
        return self._chip_errors.harming_product((qubit, axes[qubit % len(axes)]) for qubit in local or range(count))

    def _judged_on_chip(self, fit: Fit, state: str, errors: set[tuple[str, int]]) -> Fit:
        if not errors:
            return _unharmed(fit, state)
        if any(name not in self.rows for name, _ in errors):
            return fit
        ceiling = self._chip_errors.unlisted_order or sys.maxsize
        bound = min(max(self.rows[name].bound, least) for name, least in errors)
        predicted = min(max(self.rows[name].best_known, least) for name, least in errors)
        return _judged(fit, min(bound, ceiling), min(predicted, ceiling))

    @cached_property
    def _moos(self) -> Moos | None:
        return self.sequence.pauli_moos

    @cached_property
    def _edges(self) -> tuple[tuple[int, int], ...]:
        return edges_among(self.sequence.qubit_names, self.zz_pairs)

    @cached_property
    def _local_qubits(self) -> dict[str, tuple[int, ...]]:
        names = self.sequence.qubit_names
        parts = [*self._edges, *((qubit,) for qubit in range(len(names)))]
        return {local_series([names[qubit] for qubit in part], "").rstrip(): part for part in parts}

    @cached_property
    def _chip_errors(self) -> ChipErrors:
        """With no noise listed, each qubit is taken to meet those errors that the MOOS acts on."""
        assert self._moos
        count, layers = self.sequence.qubit_count, self._moos.operators
        singles = self._noise_operators(count)
        singles = singles or [each for each in pauli.single_qubit_strings(count) if "1" in type_of(each, layers)]
        noise = {PauliMasks.of(enumerate(string)) for string in singles}
        noise |= {PauliMasks.of((qubit, "Z") for qubit in edge) for edge in self._edges}
        if self.noise.bath and count <= _MOST_WITH_ALL_PRODUCTS:
            noise = {PauliMasks(x, z) for x, z in product(range(2**count), repeat=2)}
        return ChipErrors(noise, layers, max(row.best_known for row in self.rows.values()))

    def _harmful_types(self, state: str) -> set[str] | None:
        """The types of all products of the noise's operators that do not leave the state alone."""
        moos = self.sequence.pauli_moos
        if not moos or len(axes := [label[1].upper() for label in state.split(",")]) not in (1, moos.qubits):
            return None
        axes *= moos.qubits // len(axes)
        stabilisers = [_on(k, axis, moos.qubits) for k, axis in enumerate(axes)]
        listed = self._noise_operators(moos.qubits)
        reached = {(0, 0)}
        for operator in listed or pauli.single_qubit_strings(moos.qubits, "XZ"):
            kind, harm = int(type_of(operator, moos.operators), 2), int(type_of(operator, stabilisers), 2)
            reached |= {(a ^ kind, b ^ harm) for a, b in reached}
            if len(reached) > _MOST_ERRORS:
                return None
        # With no noise listed, errors that commute with the whole MOOS are taken to be absent.
        return {format(kind, f"0{len(moos.operators)}b") for kind, harm in reached if harm and (kind or listed)}

    def _noise_operators(self, count: int) -> list[str]:
        noise = self.noise
        if noise.bath:
            return pauli.single_qubit_strings(count, "XZ")
        names = self.sequence.qubits or ()
        found = []
        for spectrum, qubit in product(noise.spectra, range(count)):
            spared = names and spectrum.qubits and names[qubit] not in spectrum.qubits
            if spectrum.is_on and not spared:
                found.append(_on(qubit, spectrum.axis.upper(), count))
        if noise.detuning or noise.couplings:
            found += pauli.single_qubit_strings(count, "Z")
        return found


def _on(qubit: int, letter: str, count: int) -> str:
    return "I" * qubit + letter + "I" * (count - qubit - 1)


def _unharmed(fit: Fit, state: str) -> Fit:
    return fit.warned(
        f"No slow noise that the spec names or protects against harms the state {state}, so it has no predicted order."
    )


def _judged(fit: Fit, bound: int, predicted: int) -> Fit:
    fit = replace(fit, bound=bound, predicted=predicted, verdict=verdict(fit.order, predicted))
    if fit.order and fit.order.low > predicted + _CLEARLY_ABOVE:
        return fit.warned(
            f"The order is above the predicted {predicted}: the errors of that order are weak or absent in this range."
        )
    if fit.verdict == "lower":
        return fit.warned(
            f"The order is below the predicted {predicted}. Usual causes: pulses that are long beside the duration, "
            "virtual Z pulses, noise that is not slow, or noise on an axis that the sequence does not protect."
        )
    if fit.order and fit.order.high < predicted - _TOLERANCE:
        return fit.warned(
            f"The slope in this range is below that of the predicted order {predicted}, but is not that of a lower "
            "order either. Only shorter durations, above any floor, can tell."
        )
    return fit


def verdict(order: Estimate | None, predicted: int) -> str:
    """Consistent only if the next lower order is ruled out, and lower only if the points show a lower whole order.

    A slope between two orders is a crossover or a bend, which says nothing about short times.
    """
    if order and order.high < predicted - _TOLERANCE:
        highest_whole = math.floor(order.high + _NEAR_WHOLE)
        return "lower" if highest_whole >= order.low - _NEAR_WHOLE else "not determined"
    return "consistent" if order and order.low > predicted - 1 else "not determined"
