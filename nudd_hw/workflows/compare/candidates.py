"""The sequences that a spec's own is compared with."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from nudd_hw.errors import InputError, brief, located
from nudd_hw.spec.families.even import EvenFamily
from nudd_hw.spec.families.names import keys_of_name
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory.chip.colouring import colour_graph, x_layers
from nudd_hw.theory.chip.graph import edges_among

MAX_CANDIDATES = 40
_LONGEST_UR = 32
_SHARED_KEYS = {"duration", "min_interval", "spacing", "qubits"}

Candidate = str | Mapping[str, Any]


def candidates(
    own: Sequence,
    qubits: tuple[str, ...],
    named: Candidate | Iterable[Candidate] | None,
    coupled: Iterable[tuple[str, str]] = (),
) -> list[Sequence]:
    """`own`, then the named sequences or the default ones, all on the same qubits and with no duration.

    Where ZZ acts between `coupled` pairs, each evenly spaced one also takes part staggered, as a lab would play it.
    """
    own = own.with_duration(None).replace(qubits=qubits)
    pairs = list(coupled)
    edges = edges_among(qubits, pairs)
    staggered = {"stagger": True, "colours": colour_graph(len(qubits), edges)}
    found = [own, *(_sequence(entry, own, pairs) for entry in _entries(own, named))]
    if edges:
        found += [each.replace(**staggered) for each in found if _can_be_staggered(each)]
    distinct: dict[str, Sequence] = {}
    for sequence in found:
        distinct.setdefault(sequence.model_dump_json(), sequence)
    return list(distinct.values())


def _entries(own: Sequence, named: Candidate | Iterable[Candidate] | None) -> list[Candidate]:
    if named is None:
        return list(default_names(own))
    entries: list[Candidate] = [named] if isinstance(named, str | Mapping) else list(named)
    if len(entries) > MAX_CANDIDATES:
        raise InputError(f"{len(entries)} sequences are above the limit of {MAX_CANDIDATES}. Compare fewer.")
    return entries


def _sequence(entry: Candidate, own: Sequence, coupled: list[tuple[str, str]]) -> Sequence:
    keys, place = _keys(entry, own) if isinstance(entry, str) else entry, f"sequence {brief(entry)}"
    if not isinstance(keys, Mapping) or keys.keys() & _SHARED_KEYS:
        raise InputError(f"{brief(entry)}: give a name, or the keys of [sequence] without a duration or qubits.")
    sequence = Sequence.parse({**keys, "qubits": own.qubits}, place)
    with located(place):
        sequence.require_one_series("a comparison")
        return (sequence.on_chip(own.qubit_names, coupled) if sequence.needs_chip else sequence).in_full()


def _can_be_staggered(sequence: Sequence) -> bool:
    return isinstance(sequence.kind, EvenFamily) and sequence.family != "free" and not sequence.stagger


def default_names(own: Sequence) -> list[str]:
    """Baselines with at least the spec's pulse times, and NUDD with at most, so that no win is bought with pulses."""
    count = max(own.pulse_times, 4)
    even = count + count % 2
    ur = min(even, _LONGEST_UR)
    names = ["free", "hahn", f"cpmg-{even}", "xy4", "xy8", f"xy4x{math.ceil(count / 4)}", f"xy8x{math.ceil(count / 8)}"]
    names += [f"cdd-{min(math.ceil(math.log2(count) / 2), 10)}", f"ur-{ur}x{math.ceil(count / ur)}"]
    layers = len(_x_layers(own))
    if order := _highest_even_order(count, layers):
        names.append(f"udd-{order}")
    if order := _highest_even_order(count, layers + 1):
        names += [f"qdd-{order},{order}", f"qdd-2,2x{count // (3 ** (layers + 1) - 1)}"]
    if own.orders and max(own.orders) > 2:
        lower = ",".join(str(order - 2 if order > 2 else order) for order in own.orders)
        names.append(f"nudd-{lower}x{own.cycle_count}")
    return names


def _highest_even_order(pulse_times: int, layers: int) -> int:
    """So many nested layers of an even order N have (N + 1)^layers - 1 pulse times."""
    order = int((pulse_times + 1) ** (1 / layers)) // 2 * 2
    return order if (order + 1) ** layers - 1 <= pulse_times else order - 2


def _x_layers(own: Sequence) -> list[str]:
    return x_layers(max(own.colours, default=0) + 1)


def _keys(name: str, own: Sequence) -> dict[str, Any]:
    with located(f"sequence {brief(name)}"):
        keys = keys_of_name(name, own.moos, 1 if own.colours else own.qubit_count)
    if not own.colours or "moos" not in keys:
        return keys
    # The letters stand for the spec's colours, each of which needs its own pattern of X layers.
    if not name.strip().lower().startswith("nudd"):
        (inner, *outer), layers = keys["orders"], _x_layers(own)
        keys["moos"] = layers + ["Y" * len(layers[0])] * len(outer)
        keys["orders"] = [inner] * len(layers) + outer
    return keys | {"stagger": own.stagger, "colours": own.colours}
