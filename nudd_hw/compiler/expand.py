"""Passes: expand the layers and cycles, and merge the pulses that coincide."""

import numpy as np

from nudd_hw.compiler.baselines import baseline_pattern
from nudd_hw.compiler.calibration import Calibration
from nudd_hw.compiler.pattern import GATES, Gate, Pattern, repeat
from nudd_hw.compiler.sequence import Sequence
from nudd_hw.errors import InputError
from nudd_hw.theory import pauli, timing


def expand(sequence: Sequence, calibration: Calibration, qubits: tuple[str, ...]) -> Pattern:
    if sequence.family != "nudd":
        return repeat(baseline_pattern(sequence.family, sequence.order, len(qubits)), sequence.cycles)
    if not sequence.pauli_moos:
        raise InputError("sequence.moos: only Pauli strings can be compiled to pulses.")
    times, layer_masks = timing.pulses(sequence.orders)
    distinct, which = np.unique(layer_masks, return_inverse=True)
    operators = tuple(merge(sequence.moos, int(mask)) for mask in distinct)
    return repeat(Pattern(times, which, operators), sequence.cycles)


def merge(moos: tuple[str, ...], layer_mask: int) -> tuple[Gate, ...]:
    """The product, per qubit, of the layers that pulse at one time."""
    coincident = [operator for layer, operator in enumerate(moos) if layer_mask >> layer & 1]
    return tuple(GATES[letter] for letter in pauli.product(coincident, len(moos[0])))
