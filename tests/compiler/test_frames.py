"""Random sequences on random clocks, against the paper's definitions written out afresh."""

import math
from functools import reduce
from itertools import combinations, pairwise, product

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import I2, PAULI, rotation, same_up_to_phase
from support import device, make_spec

from nudd_hw import InputError, compile_spec


def matrix(string):
    return reduce(np.kron, [PAULI[letter] for letter in string])


def independent(strings):
    subsets = (subset for size in range(1, len(strings) + 1) for subset in combinations(strings, size))
    return all(abs(np.trace(reduce(np.matmul, map(matrix, subset)))) < 0.5 for subset in subsets)


def free_intervals(moos, orders, start=0.0, length=1.0):
    """(start, end, frame) of each: in the j-th interval of a layer, its operator has acted j times (Eq. Uc)."""
    edges = [math.sin(j * math.pi / (2 * orders[-1] + 2)) ** 2 for j in range(orders[-1] + 2)]
    for j in range(orders[-1] + 1):
        begin, span = start + length * edges[j], length * (edges[j + 1] - edges[j])
        outer = np.linalg.matrix_power(matrix(moos[-1]), j)
        if len(orders) == 1:
            yield begin, begin + span, outer
        else:
            yield from ((a, b, inner @ outer) for a, b, inner in free_intervals(moos[:-1], orders[:-1], begin, span))


@st.composite
def cases(draw):
    qubits = draw(st.integers(1, 3))
    strings = ["".join(letters) for letters in product("IXYZ", repeat=qubits)][1:]
    moos = draw(st.lists(st.sampled_from(strings), min_size=1, max_size=min(3, 2 * qubits), unique=True))
    assume(independent(moos))
    orders = [draw(st.integers(1, 4)) for _ in moos]
    widths = [draw(st.integers(1, 50)) for _ in range(qubits)]
    shape = draw(st.sampled_from(["square", "gaussian", "cosine"]))
    grid = draw(st.sampled_from([1, 2, 5, 16]))
    cycles = draw(st.integers(1, 2))
    tau = math.prod(math.sin(math.pi / (2 * order + 2)) ** 2 for order in orders) / cycles
    ticks = draw(st.floats(0.5, 12)) * (max(widths) + grid) / tau
    tables = {
        "calibration": device(*widths, shape=shape),
        "backend": {"dt": "1 ns", "alignment": grid},
        "compile": {"signs": draw(st.sampled_from(["plus", "alternate", "robust"]))},
        "experiment": draw(st.sampled_from([None, {"states": ["+x"]}, {"states": ["-z"]}])),
    }
    return make_spec(moos, orders, ticks * 1e-9, cycles=cycles, **tables)


def net(pulses, qubits):
    each = [[rotation(pulse) for pulse in pulses if pulse.qubit == name] for name in qubits]
    return reduce(np.kron, [reduce(lambda before, turn: turn @ before, turns, I2) for turns in each])


@settings(max_examples=150)
@given(cases())
def test_schedule_is_the_papers_sequence(spec):
    sequence, grid = spec.sequence, spec.backend.alignment
    try:
        (schedule,) = compile_spec(spec)
    except InputError as refusal:
        # The duration that a refusal names must work.
        sequence = sequence.replace(duration=str(refusal).split("Use at least ")[1].split(",")[0])
        assert sequence.duration > spec.sequence.duration
        (schedule,) = compile_spec(spec.replace(sequence=sequence))
    opens, closes = schedule.window
    assert abs(closes - opens - sequence.duration * 1e9) <= grid / 2 + 1e-6
    assert all(pulse.start % grid == 0 for pulse in schedule.pulses)
    for name in schedule.qubits:
        own = [pulse for pulse in schedule.pulses if pulse.qubit == name]
        assert all(a.start + a.length <= b.start for a, b in pairwise(own))

    share = (closes - opens) / sequence.cycles
    intervals = [
        (opens + (cycle + begin) * share, frame)
        for cycle in range(sequence.cycles)
        for begin, _, frame in free_intervals(sequence.moos, sequence.orders)
    ]
    times = np.array([begin for begin, _ in intervals])
    decoupling = [pulse for pulse in schedule.pulses if pulse.role == "decouple"]
    inside = [pulse for pulse in decoupling if pulse.start < closes]
    slots = dict(zip(schedule.pulses, schedule.table["slot"], strict=True))
    nearest = {}
    for slot in {slots[pulse] for pulse in inside}:
        parts = [pulse for pulse in inside if slots[pulse] == slot]
        centre = (parts[0].start + parts[-1].start + parts[-1].length) / 2
        # On a coarse grid two times can be near, so the schedule says which one it means.
        nearest[slot] = np.abs(times - schedule.table["target"][schedule.table["slot"] == slot][0]).argmin()
        assert abs(times[nearest[slot]] - centre) <= grid / 2 + 1e-6
    for number, (_, frame) in enumerate(intervals):
        played = [pulse for pulse in inside if nearest[slots[pulse]] <= number]
        assert same_up_to_phase(net(played, schedule.qubits), frame)

    identity = np.eye(2 ** len(schedule.qubits))
    assert same_up_to_phase(net(decoupling, schedule.qubits), identity)
    assert same_up_to_phase(net(schedule.pulses, schedule.qubits), identity)
