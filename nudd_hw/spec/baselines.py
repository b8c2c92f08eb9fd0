"""The sequences that NUDD is compared with. Each plays the same pulses on all of its qubits."""

import math

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError
from nudd_hw.spec.families.pattern import GATES, Gate, Pattern, Rotation

_FIXED = {"free": "", "hahn": "X", "xy4": "XYXY", "xy8": "XYXYYXYX"}
_MAX_ORDER = {"cdd": 10, "ur": 256}
_ORDER_MEANS = {"cpmg": "number of pulses", "cdd": "level of concatenation", "ur": "number of pulses"}


def check_baseline(family: str, order: int | None) -> None:
    if family in _FIXED and order is not None:
        raise InputError(f"{family} has no order. Remove it; `cycles` repeats the sequence.")
    if family in _ORDER_MEANS and order is None:
        raise InputError(f"{family} needs `order`, its {_ORDER_MEANS[family]}.")
    if family == "ur" and order and (order < 4 or order % 2):
        raise InputError(f"order = {order} does not exist for ur. Use an even number, 4 or more.")
    if order and order > (most := _MAX_ORDER.get(family, order)):
        raise InputError(f"order = {order} is over the limit of {most} for {family}. Lower it, and use `cycles`.")


def baseline_size(family: str, order: int | None) -> int:
    """An upper bound on the pulse times of one cycle."""
    return 4 ** (order or 0) if family == "cdd" else (order or len(_FIXED[family])) + 1


def baseline_pattern(family: str, order: int | None, qubits: int) -> Pattern:
    """One cycle. All but CDD have half intervals at both ends, and all multiply to the identity."""
    count = order or 0
    if family == "cdd":
        times, gates = _concatenated(count)
    else:
        letters = "X" * count if family == "cpmg" else _FIXED.get(family, "")
        gates = _universally_robust(count) if family == "ur" else [GATES[letter] for letter in letters]
        times = (np.arange(len(gates)) + 0.5) / max(len(gates), 1)
        if len(gates) % 2:
            times, gates = np.append(times, 1.0), [*gates, GATES["X"]]
    distinct = {gate: index for index, gate in enumerate(dict.fromkeys(gates))}
    which = np.array([distinct[gate] for gate in gates], dtype=np.int64)
    return Pattern(times, which, tuple((gate,) * qubits for gate in distinct))


def _concatenated(level: int) -> tuple[Array, list[Gate]]:
    """C_n = C_(n-1) X C_(n-1) Y C_(n-1) X C_(n-1) Y, with coincident pulses multiplied."""
    after = np.zeros(1, dtype=np.int64)
    for _ in range(level):
        after = np.tile(after, (4, 1))
        after[:, -1] ^= [1, 2, 1, 2]
        after = after.ravel()
    played = np.flatnonzero(after)
    return (played + 1) / len(after), [GATES["IXYZ"[bits]] for bits in after[played]]


def _universally_robust(n: int) -> list[Gate]:
    """Genov et al., PRL 118, 133202: phi_k = k (k + 1) Phi / 2 for k from 0, the symmetric choice."""
    m = n // 4
    steps, turn = (1, 2 * m) if n % 4 == 0 else (m, 2 * m + 1)  # Phi = 2 pi steps / turn
    return [(Rotation(math.pi, math.tau * (k * (k + 1) // 2 * steps % turn) / turn),) for k in range(n)]
