"""What a sequence loses when its Z pulses are only frame changes."""

from nudd_hw.errors import listing
from nudd_hw.spec.families.pattern import Pattern
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory import pauli
from nudd_hw.theory.moos import Moos, single_qubit_types
from nudd_hw.theory.orders import MAX_LAYERS, QUICK_WORK, order_table

_CAUSE = 'z = "virtual": a frame change does nothing to the qubit'
_REMEDY = 'Use z = "composite" or "calibrated" to keep the protection.'
_MAX_CLASSES = 2**16


def virtual_z_warnings(sequence: Sequence, pattern: Pattern) -> list[str]:
    if not any(turn.axis == "z" for gates in pattern.operators for gate in gates for turn in gate):
        return []
    moos = Moos(sequence.moos) if sequence.pauli_moos else None  # on the colours, if there are any
    losses = _losses(moos, sequence.orders) if moos and len(sequence.orders) <= MAX_LAYERS else None
    if losses is None:
        return [f"{_CAUSE}, so errors along X and Y can lose their order. {_REMEDY}"]
    if not losses:
        return [f"{_CAUSE}. With these orders, the other pulses still give each error type its order."]
    return [f"{_CAUSE}, so these error types lose their order: {listing(losses, 16)}. {_REMEDY}"]


def _played_layers(moos: Moos, orders: tuple[int, ...]) -> list[str]:
    """Without its Z pulses the sequence is still NUDD, but on these operators."""
    played: list[str] = []
    closing = net = "I" * moos.qubits
    for operator, order in zip(moos.operators, orders, strict=True):
        pulse = pauli.product([operator, closing], moos.qubits).replace("Z", "I")
        played.append(pauli.product([pulse, net], moos.qubits))
        if order % 2:
            closing, net = pauli.product([closing, operator], moos.qubits), pulse
    return played


def _losses(moos: Moos, orders: tuple[int, ...]) -> list[str] | None:
    layers = len(orders)
    both = [*moos.operators, *_played_layers(moos, orders)]
    # One operator for each pair (type as meant, type as played).
    classes = {0: 0}
    for letter in "XZ":
        for qubit, step in enumerate(single_qubit_types(both, letter)):
            if step not in classes:
                single = pauli.to_bits("I" * qubit + letter)
                classes |= {key ^ step: bits ^ single for key, bits in classes.items()}
            if len(classes) > _MAX_CLASSES:
                return None
    types = order_table(orders, work=QUICK_WORK).types
    worst: dict[int, tuple[int, int]] = {}
    for key, bits in classes.items():
        meant, played = divmod(key, 2**layers)
        if types[played].best_known < worst.get(meant, (types[meant].best_known, 0))[0]:
            worst[meant] = types[played].best_known, bits
    return [
        f"{types[meant].type} ({pauli.from_bits(bits, moos.qubits)}) from {types[meant].best_known} to {order}"
        for meant, (order, bits) in sorted(worst.items())
    ]
