"""The sequences that have names: the baselines, and NUDD with its orders, nestings and cycles."""

from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

import numpy as np

from nudd_hw.errors import InputError
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.search.problem import Contender, SearchProblem
from nudd_hw.spec.families.concatenated import Concatenated
from nudd_hw.spec.families.even import Y
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory import timing
from nudd_hw.theory.chip.colouring import x_layers

_Keys = dict[str, Any]

# Up to this many counts of a baseline are all tried, as a line in the spectrum can make any of them the best.
_BASELINE_COUNTS = 64
# With more pulses than this, each sequence costs more to score, and fewer are tried.
_FULL_DETAIL_PULSES = 64
_ORDERS_BY_LAYERS = {2: (1, 2, 3, 4, 6, 8, 12, 16, 24), 3: (1, 2, 4, 6), 4: (1, 2, 4)}
_ORDERS_OF_MANY_LAYERS = (1, 2)
_MOST_PERMUTED_LAYERS = 3
_LONGEST_UDD, _LONGEST_UR, _DEEPEST_CDD = 64, 32, 5


def pulses_in_window(schedule: Schedule) -> int:
    """The pi rotations of the busiest qubit. A composite pulse is one, X then Y for Z two, and a closing pulse none."""
    inside = schedule.table[~np.isnan(schedule.table["target"])]
    _, firsts = np.unique(inside["rotation"], return_index=True)
    return int(np.bincount(inside["qubit"][firsts]).max(initial=0))


def named_contenders(problem: SearchProblem) -> Iterator[tuple[Contender, int]]:
    """All that keep within the budget, each with its pulses in the window."""
    seen = set()
    for keys, counts in _cycles(problem):
        try:
            cycle = _one_cycle(problem, keys)
        except InputError:
            continue
        inside, closing = _pulses_of_cycle(problem, cycle)
        most = min((problem.max_pulses + closing) // np.maximum(inside + closing, 1))
        for cycles in _cycle_counts(int(most), counts):
            sequence = cycle.replace(cycles=cycles) if cycles > 1 else cycle
            pulses = int(max(cycles * (inside + closing) - closing))
            if (text := sequence.model_dump_json()) not in seen:
                seen.add(text)
                title = f"CPMG-{pulses} about Y" if sequence.family == "custom" else ""
                yield Contender(sequence, problem.plain_options, title), pulses


def _one_cycle(problem: SearchProblem, keys: _Keys) -> Sequence:
    is_open = not problem.spec.sequence.closing_pulse and keys["family"] != "nudd"
    return problem.sequence(**keys, **({"closing_pulse": False} if is_open else {}))


def _pulses_of_cycle(problem: SearchProblem, cycle: Sequence) -> tuple[Any, Any]:
    """For each group, the rotations before the end of one cycle, and those at its end."""
    pattern = problem.sample.restricted(cycle).cycle()
    rotations_for_z = {"composite": 2, "calibrated": 1, "virtual": 0}[problem.spec.compile.z]
    costs = [
        [sum(rotations_for_z if turn.axis == "z" else 1 for turn in gate) for gate in operator]
        for operator in pattern.operators
    ]
    by_time = np.array(costs, dtype=np.int64).reshape(-1, len(problem.threats))[pattern.which]
    return by_time[pattern.times < 1].sum(axis=0), by_time[pattern.times == 1].sum(axis=0)


def _cycle_counts(most: int, count: int) -> list[int]:
    """`count` numbers of cycles to try, up to `most`. If only one is tried, it is a single cycle."""
    if count > 1:
        return _thinned(most, count)
    return [1] if most > 0 else []


def _thinned(most: int, count: int) -> list[int]:
    """Up to `count` of the numbers from 1 to `most`: that one, and others that lie closer towards the top."""
    if most <= count:
        return list(range(1, most + 1))
    return sorted({max(round(most * (1 - (k / count) ** 1.5)), 1) for k in range(count)} | {1})


def _cycles(problem: SearchProblem) -> Iterator[tuple[_Keys, int]]:
    """The keys of one cycle, and with how many numbers of cycles to try it."""
    sample, most = problem.sample, problem.max_pulses
    detail = min(_FULL_DETAIL_PULSES / most, 1) ** 0.5
    counts, few_counts = round(_BASELINE_COUNTS * detail), max(round(8 * detail), 2)
    orders = _thinned(most, counts)
    # An odd count needs a closing pulse, so its even neighbour is tried too.
    orders = sorted({*orders, *(order - order % 2 for order in orders)} - {0})
    yield {"family": "free"}, 1
    for layout in [{}, sample.staggered] if sample.colours else [{}]:
        yield {"family": "hahn", **layout}, 1
        yield from (({"family": "cpmg", "order": order, **layout}, 1) for order in orders if order > 1)
        yield from (({"family": family, **layout}, counts) for family in ("xy4", "xy8", "xy16", "kdd"))
        for order in range(6, min(most, _LONGEST_UR) + 1, 2):
            yield {"family": "ur", "order": order, **layout}, few_counts // 2
    if problem.tells_x_from_y:  # CPMG protects best along its own axis.
        for order in orders:
            times = ((np.arange(order) + 0.5) / order).tolist()
            yield {"family": "custom", "times": times, "phases": [Y] * order}, 1
    for order in range(2, _DEEPEST_CDD + 1):
        yield {"family": Concatenated.name, "order": order}, few_counts
    for moos, layout in _nestings(problem):
        for nested in _orders(len(moos), most):
            yield {"family": "nudd", "moos": moos, "orders": nested, **layout}, few_counts // min(len(moos), 2)


def _nestings(problem: SearchProblem) -> Iterator[tuple[tuple[str, ...], _Keys]]:
    """Each MOOS with its layers in each order, and the keys that spread its letters over the qubits."""
    sample, own = problem.sample, problem.spec.sequence
    same_on_all = {"colours": (0,) * len(sample.names)} if len(sample.names) > 1 else {}
    bases: list[tuple[list[str], _Keys]] = [(["X"], same_on_all), (["X", "Y"], same_on_all)]
    if problem.tells_x_from_y:
        bases.append((["Y"], same_on_all))
    if problem.has_transverse_noise or problem.bath:
        bases += [(["X", "Z"], same_on_all), (["Y", "Z"], same_on_all)]
    if sample.colours:
        colours = max(sample.colours) + 1
        bases += [(x_layers(colours), sample.staggered), ([*x_layers(colours), "Y" * colours], sample.staggered)]
    if own.moos:
        bases.append((list(own.moos), {"stagger": own.stagger, "colours": own.colours} if own.colours else {}))
    for moos, layout in bases:
        if len(moos) <= _MOST_PERMUTED_LAYERS:
            yield from ((nesting, layout) for nesting in permutations(moos))
        else:
            yield from ((tuple(moos[k:] + moos[:k]), layout) for k in range(len(moos)))


def _orders(layers: int, most_pulses: int) -> list[tuple[int, ...]]:
    if layers == 1:
        longest = _thinned(min(most_pulses, _LONGEST_UDD), _LONGEST_UDD // (1 + most_pulses // _FULL_DETAIL_PULSES) + 8)
        return [(order,) for order in longest if order > 2]  # The first two are Hahn's echo and CPMG.
    if layers in _ORDERS_BY_LAYERS:
        choices = list(product(_ORDERS_BY_LAYERS[layers], repeat=layers))
    else:
        choices = [(order,) * layers for order in _ORDERS_OF_MANY_LAYERS]
    # The qubits share the pulse times, and the busiest one has at least this part of them.
    return [orders for orders in choices if timing.pulse_count(orders) <= layers * (most_pulses + 1)]
