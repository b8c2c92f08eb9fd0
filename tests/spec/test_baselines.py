import math

import numpy as np
import pytest
from robust_support import baseline, mean_infidelity
from support import device

from nudd_hw import InputError, Spec, compile_spec, filter_functions


def centres(schedule):
    return [(pulse.start + pulse.length / 2) / schedule.window[1] for pulse in schedule.pulses]


@pytest.mark.parametrize(
    ("keys", "phases", "unit"),
    [
        ({"family": "free"}, [], 1),
        ({"family": "cpmg", "order": 4}, [0, 0, 0, 0], 1),
        ({"family": "xy4"}, [0, 1, 0, 1], 2),
        ({"family": "xy4", "cycles": 2}, [0, 1] * 4, 2),
        ({"family": "xy8"}, [0, 1, 0, 1, 1, 0, 1, 0], 2),
        ({"family": "ur", "order": 4}, [0, 1, 1, 0], 1),
        ({"family": "ur", "order": 6}, [0, 2, 0, 0, 2, 0], 3),
        ({"family": "ur", "order": 8}, [0, 1, 3, 2, 2, 3, 1, 0], 2),
        ({"family": "ur", "order": 10}, [0, 4, 2, 4, 0, 0, 4, 2, 4, 0], 5),
    ],
)
def test_evenly_spaced_with_their_own_phases(keys, phases, unit):
    schedule = baseline(duration="24 us", **keys)
    assert [pulse.phase * unit / math.pi for pulse in schedule.pulses] == pytest.approx(phases)
    assert centres(schedule) == pytest.approx([(k + 0.5) / len(phases) for k in range(len(phases))])


def test_hahn_echo_is_closed_after_the_window():
    assert [pulse.start for pulse in baseline("hahn").pulses] == [9990, 20000]


@pytest.mark.parametrize("count", [4, 6, 8, 10, 12])
def test_ur_cancels_wrong_angles_to_its_order_at_any_detuning(count):
    """The infidelity of UR-n goes as the error of one pulse to the power n."""
    schedule = baseline("ur", "24 ms", width=2, order=count)
    small, large = (mean_infidelity(schedule, [error], [137.0]) for error in (0.04, 0.08))
    assert math.log2(large / small) == pytest.approx(count, abs=0.1)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_cdd_is_its_recursion(level):
    text = "f"
    for _ in range(level):
        text = f"{text}X{text}Y{text}X{text}Y"
    merged = [
        (k + 1, "".join(sorted(a for a in "XY" if group.count(a) % 2))) for k, group in enumerate(text.split("f")[1:])
    ]
    schedule = baseline("cdd", 4**level * 1e-6, order=level)
    played = {}
    for pulse in schedule.pulses:
        played[round(pulse.start / 1000)] = played.get(round(pulse.start / 1000), "") + "XY"[pulse.phase > 0]
    assert list(played.items()) == [entry for entry in merged if entry[1]]
    filters = filter_functions(schedule, np.array([0.01, 0.02]) / schedule.duration, ideal=True)
    assert min(math.log2(filters[axis][1] / filters[axis][0]) for axis in "XYZ") == pytest.approx(2 * level, abs=0.01)


def test_passes_apply_when_asked_for():
    tuned = baseline("cpmg", order=8, passes={"signs": "robust"})
    assert mean_infidelity(tuned) < mean_infidelity(baseline("cpmg", order=8)) / 100


def test_all_qubits_play_the_same():
    spec = Spec(calibration=device(20, 20), sequence={"family": "xy4", "qubits": ["q0", "q1"], "duration": 1e-5})
    [schedule] = compile_spec(spec)
    assert [p[1:] for p in schedule.pulses[::2]] == [p[1:] for p in schedule.pulses[1::2]] != []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"family": "xy4", "order": 2}, "has no order"),
        ({"family": "cpmg"}, "needs `order`"),
        ({"family": "ur", "order": 5}, "even number"),
        ({"family": "ur", "order": 10**6}, "limit of 256"),
        ({"family": "cdd", "order": 11}, "limit of 10"),
    ],
)
def test_bad_orders(keys, message):
    with pytest.raises(InputError, match=message):
        baseline(**keys)


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"family": "free"}, 0),
        ({"family": "xy4", "cycles": 3}, 12),
        ({"family": "kdd"}, 20),
        ({"family": "ur", "order": 6}, 6),
        ({"family": "cpmg", "order": 3}, 4),
        ({"family": "cpmg", "order": 3, "closing_pulse": False}, 3),
    ],
)
def test_the_count_that_limits_and_budgets_use_is_the_count_that_is_played(keys, count):
    schedule = baseline(duration="24 us", **keys)
    assert schedule.sequence.pulse_times == len(schedule.pulses) == count


def test_cycles_with_no_pulse_count_towards_the_limit():
    with pytest.raises(InputError, match="above the limit"):
        baseline("free", cycles=10**9)
