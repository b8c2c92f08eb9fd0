"""The sequences that a spec's own is compared with."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from nudd_hw.errors import InputError, brief, located
from nudd_hw.spec.families.names import keys_of_name
from nudd_hw.spec.sequence import Sequence

MAX_CANDIDATES = 40
_LONGEST_UR = 32

Candidate = str | Mapping[str, Any]


def candidates(own: Sequence, qubits: tuple[str, ...], named: Iterable[Candidate] | None) -> list[Sequence]:
    """`own`, then the named sequences or the default ones, all on the same qubits and with no duration."""
    own = own.replace(duration=None, min_interval=None, qubits=qubits)
    entries = default_names(own) if named is None else [named] if isinstance(named, str) else list(named)
    if len(entries) > MAX_CANDIDATES:
        raise InputError(f"{len(entries)} sequences are above the limit of {MAX_CANDIDATES}. Compare fewer.")
    found = {own.label: own}
    for entry in entries:
        keys = _keys(entry, own) if isinstance(entry, str) else entry
        if not isinstance(keys, Mapping) or keys.keys() & {"duration", "min_interval", "qubits"}:
            raise InputError(f"{brief(entry)}: give a name, or the keys of [sequence] without a duration or qubits.")
        sequence = Sequence.parse({**keys, "qubits": qubits}, f"sequence {brief(entry)}")
        found.setdefault(sequence.label, sequence)
    return list(found.values())


def default_names(own: Sequence) -> list[str]:
    """Baselines with at least the spec's pulse times, and NUDD with at most, so that no win is bought with pulses."""
    count = max(own.pulse_times, 4)
    even = count + count % 2
    ur = min(even, _LONGEST_UR)
    names = ["free", "hahn", f"cpmg-{even}", "xy4", "xy8", f"xy4x{math.ceil(count / 4)}", f"xy8x{math.ceil(count / 8)}"]
    names += [f"cdd-{min(math.ceil(math.log2(count) / 2), 10)}", f"ur-{ur}x{math.ceil(count / ur)}"]
    names.append(f"udd-{count - count % 2}")
    if order := (math.isqrt(count + 1) - 1) // 2 * 2:
        names += [f"qdd-{order},{order}", f"qdd-2,2x{count // 8}"]
    if own.orders and max(own.orders) > 2:
        lower = ",".join(str(order - 2 if order > 2 else order) for order in own.orders)
        names.append(f"nudd-{lower}x{own.cycles}")
    return names


def _keys(name: str, own: Sequence) -> dict[str, Any]:
    with located(f"sequence {brief(name)}"):
        return keys_of_name(name, own.moos, own.qubit_count)
