"""Passes: expand the layers and cycles, and merge the pulses that coincide."""

import math
from functools import reduce

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.families.nested import coincident_layers
from nudd_hw.spec.families.pattern import GATES, Gate, Pattern, Rotation, repeat
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory import pauli
from nudd_hw.theory.expressions import is_pauli_string
from nudd_hw.theory.factors import embedded, equal_up_to_phase, single_qubit_factors
from nudd_hw.theory.matrix_moos import MatrixMoos
from nudd_hw.theory.split import as_array


def expand(sequence: Sequence, calibration: Calibration, qubits: tuple[str, ...]) -> Pattern:
    if isinstance(sequence.any_moos, MatrixMoos):
        cycle = _matrix_cycle(sequence, calibration, qubits)
    else:
        cycle = sequence.cycle()
    return repeat(cycle, sequence.cycle_count)


def _matrix_cycle(sequence: Sequence, calibration: Calibration, qubits: tuple[str, ...]) -> Pattern:
    """NUDD on operators that are not all Pauli strings."""
    times, which, groups = coincident_layers(sequence.orders)
    ways = [_way_to_play(operator, calibration, qubits) for operator in sequence.moos]
    operators, defined = [], []
    for group in groups:
        coincident = [ways[layer] for layer in group]
        operators.append(_merged([way for way in coincident if isinstance(way, list)], len(qubits)))
        defined.append(tuple(way for way in coincident if isinstance(way, int)))
    return Pattern(times, which, tuple(operators), tuple(defined))


def _way_to_play(operator: str, calibration: Calibration, qubits: tuple[str, ...]) -> int | list[Array]:
    """The number of the calibration's definition of the operator, or else its factor on each qubit."""
    matrix = as_array(operator)
    on_qubits = len(matrix) == 2 ** len(qubits)
    definitions = () if on_qubits and is_pauli_string(operator) else calibration.operators
    for number, definition in enumerate(definitions):
        defined = definition.operator.array()
        if set(definition.qubits) <= set(qubits) and on_qubits == (len(defined) == 2 ** len(definition.qubits)):
            if on_qubits:
                defined = embedded(defined, [qubits.index(name) for name in definition.qubits], len(qubits))
            if equal_up_to_phase(matrix, defined):
                return number
    if on_qubits and (factors := single_qubit_factors(matrix)):
        return factors
    nature = "entangles its qubits" if on_qubits else f"acts on {len(matrix)} levels"
    raise InputError(
        f"sequence.moos: {brief(operator)} {nature}, so it is no product of single-qubit rotations, and the "
        f"calibration does not define its pulses on {listing(qubits)}. Add an [[operators]] table with operator, "
        'qubits and steps to the calibration, or simulate it without pulses by emulate.model = "ideal".'
    )


def _merged(layers: list[list[Array]], qubits: int) -> tuple[Gate, ...]:
    """The product, per qubit, of the layers that pulse at one time."""
    gates = []
    for qubit in range(qubits):
        factors = [layer[qubit] for layer in layers]
        gates.append(_half_turn(reduce(np.matmul, factors, np.eye(2))))
    return tuple(gates)


def _half_turn(unitary: Array) -> Gate:
    """The gate for the identity or for a turn by pi about any axis, which is all that a MOOS's factors can be.

    With the axis at azimuth a and elevation e, that is a turn by 2 e at phase a + pi / 2, then by pi at phase a.
    """
    parts = np.array([np.vdot(pauli.matrix(letter), unitary) / 2 for letter in "XYZ"])
    parts[np.abs(parts) < 1e-10] = 0
    if np.count_nonzero(parts) < 2:
        return GATES["XYZ"[np.abs(parts).argmax()] if parts.any() else "I"]
    # Of the axis and its opposite, take the one whose azimuth is in [0, pi).
    x, y, z = (parts / np.sign(parts[1] or parts[0])).real.tolist()
    azimuth, elevation = math.atan2(y, x) + 0.0, math.atan2(z, math.hypot(x, y))
    tilt = Rotation(2 * abs(elevation), azimuth + math.copysign(math.pi / 2, elevation))
    return (tilt, Rotation(math.pi, azimuth)) if z else (Rotation(math.pi, azimuth),)
