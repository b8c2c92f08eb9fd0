import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nudd_hw import InputError
from nudd_hw.theory import timing

ORDERS = st.lists(st.integers(1, 6), min_size=1, max_size=4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("orders", [(1,), (4,), (25,), (2, 2), (3, 3), (3, 2), (4, 7), (20, 20)])
def test_times_equal_those_of_qctrl_open_controls(orders):
    """It adds no closing pulses, so the pulses that end an odd layer are left out."""
    peer = pytest.importorskip("qctrlopencontrols")
    times, layers = timing.pulses(orders)
    if len(orders) == 1:
        theirs = peer.new_uhrig_sequence(duration=1.0, offset_count=orders[0])
    else:
        theirs = peer.new_quadratic_sequence(duration=1.0, inner_offset_count=orders[0], outer_offset_count=orders[1])
        assert times[(layers & 2 != 0) & (times < 1)] == pytest.approx(
            theirs.offsets[theirs.rabi_rotations != 0], abs=1e-15
        )
    assert times[times < 1] == pytest.approx(theirs.offsets, abs=1e-15)


def test_qdd_2_2_has_eight_pulses_at_sixteenths():
    times, layers = timing.pulses([2, 2])
    assert times * 16 == pytest.approx([1, 3, 4, 6, 10, 12, 13, 15])
    assert layers.tolist() == [1, 1, 2, 1, 1, 2, 1, 1]


@given(ORDERS)
def test_each_layer_pulses_an_even_number_of_times(orders):
    times, layers = timing.pulses(orders)
    assert len(times) == timing.pulse_count(orders) and np.bitwise_xor.reduce(layers) == 0
    assert np.diff(timing.boundaries(orders)).min() == pytest.approx(timing.shortest_interval(orders))


@given(ORDERS, st.integers(1, 15))
def test_modulation_functions_average_to_zero(orders, bits):
    name = format(bits % 2 ** len(orders), f"0{len(orders)}b")
    mean = timing.modulation(orders, name) @ np.diff(timing.boundaries(orders))
    assert mean == pytest.approx(float("1" not in name), abs=1e-12)


def test_precise_times_are_right_to_120_digits():
    edges = timing.precise_boundaries([3, 4], 120)
    assert [float(edge) for edge in edges] == pytest.approx(timing.boundaries([3, 4]), abs=1e-15)
    with mpmath.workdps(130):
        assert abs(edges[1] - (2 - mpmath.sqrt(2)) / 4 * (3 - mpmath.sqrt(5)) / 8) < 1e-122


def test_too_many_intervals_are_refused():
    with pytest.raises(InputError, match="intervals"):
        timing.pulses([10**6, 10**6])
