"""The order that theory gives for each series of a spec, and how a fit compares with it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from nudd_hw.analysis.estimates import Estimate, Fit
from nudd_hw.analysis.trace import Trace
from nudd_hw.spec.hints import sequence_orders
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory import pauli
from nudd_hw.theory.moos import type_of

# Finite durations flatten a slope a little, so a fit may fall this far short of the order.
_TOLERANCE = 0.3
# An interval that misses a whole order by less than this still shows it. It is under _TOLERANCE.
_NEAR_WHOLE = 0.15
# An interval that starts this far above the prediction is nearer to the next order.
_CLEARLY_ABOVE = 0.5
# Products of the noise's operators are listed up to this many. Beyond, the overall order stands in.
_MOST_ERRORS = 2**16


class Predictions:
    """The theorem's bound and the true order, by series."""

    def __init__(self, sequence: Sequence, noise: Noise, states: tuple[str, ...]) -> None:
        self.sequence, self.noise, self.states = sequence, noise, states
        self.table = None if sequence.swept_key else sequence_orders(sequence)
        self.rows = {row.type: row for row in self.table.types} if self.table else {}

    def judged(self, fit: Fit, trace: Trace) -> Fit:
        if self.sequence.swept_key:
            played = self._played(trace)
            return Predictions(played, self.noise, self.states).judged(fit, trace) if played else fit
        if not self.table or trace.negated:
            return fit
        if trace.series.startswith("E_") and trace.quantity == "error":
            return self.judged_by_types(fit, [trace.series[2:]] if "1" in trace.series else [])
        state = trace.state or (self.states[0] if len(self.states) == 1 and trace.quantity != "error" else None)
        if state and (types := self._harmful_types(state)) is not None:
            if not types:
                return fit.warned(
                    f"No slow noise that the spec names or protects against harms the state {state}, "
                    "so it has no predicted order."
                )
            return self.judged_by_types(fit, types)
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
