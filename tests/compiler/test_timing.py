"""Inputs on which other tools drop, stretch or misplace pulses."""

import math
import re
import tracemalloc

import numpy as np
import pytest
from reference import I2, rotation, same_up_to_phase
from support import device, make_spec

from nudd_hw import InputError, Spec, compile_spec
from nudd_hw.schedule.summary import summarise


def one(*arguments, **keys):
    (schedule,) = compile_spec(make_spec(*arguments, **keys))
    return schedule


def test_overlap_is_refused_with_a_duration_that_works():
    with pytest.raises(InputError, match="100 us is too short") as refusal:
        one(orders=[20, 20], duration="100 us", width=10)
    assert len(str(refusal.value)) < 250
    least = float(re.search(r"at least (\S+) us", str(refusal.value))[1])
    assert least == pytest.approx(0.010 / math.sin(math.pi / 42) ** 4, rel=0.01)
    assert len(one(orders=[20, 20], duration=f"{least} us", width=10).pulses) == 440


def test_qdd_2_2_has_eight_pulses():
    assert "".join("XY"[pulse.phase > 0] for pulse in one().pulses) == "XXYXXYXX"


@pytest.mark.parametrize("orders", [(3, 3), (3, 2), (2, 3), (1, 1)])
def test_odd_orders_close_to_the_identity(orders):
    whole = I2
    for pulse in one(orders=orders).pulses:
        whole = rotation(pulse) @ whole
    assert same_up_to_phase(whole, I2)


def test_a_closing_pulse_starts_at_the_windows_end_but_is_centred_between_cycles():
    schedule = one(["X"], [1], "4 us", cycles=2)
    assert [pulse.start for pulse in schedule.pulses] == [990, 1990, 2990, 4000]
    assert (schedule.window, schedule.length) == ((0, 4000), 4020)


def test_coincident_x_and_z_are_one_y_pulse():
    (middle,) = [pulse for pulse in one(["X", "Z"], [1, 1]).pulses if abs(pulse.start - 5000) < 100]
    assert (middle.angle, middle.phase) == (math.pi, math.pi / 2)


def test_z_is_two_pulses_back_to_back_and_centred():
    first, second = one(["Z"], [2], "1 us").pulses[:2]
    assert (first.start, first.phase, second.start, second.phase) == (230, 0, 250, math.pi / 2)


def test_calibrated_z_is_one_pulse_and_must_be_calibrated():
    z = {"shape": "square", "duration": "10 ns", "amplitude": 0.3}
    schedule = one(["Z"], [2], "1 us", calibration=device(20, z=z), compile={"z": "calibrated"})
    assert [(pulse.start, pulse.axis) for pulse in schedule.pulses] == [(245, "z"), (745, "z")]
    with pytest.raises(InputError, match="z is missing"):
        one(["Z"], [2], compile={"z": "calibrated"})


def test_virtual_z_names_what_it_loses():
    (warning,) = one(["Z", "X"], [2, 2], compile={"z": "virtual"}).warnings
    assert "10 (X) from 2 to 0" in warning


@pytest.mark.parametrize("order", [2.7, 0, -1, True, "2", math.nan])
def test_an_order_must_be_a_positive_whole_number(order):
    with pytest.raises(InputError, match=r"sequence.orders\[0\] = "):
        make_spec(["X"], [order])


def test_the_window_does_not_grow_with_the_pulse_count():
    assert one(["X"], [1], "1 us").window == one(["X"], [8], "1 us").window == (0, 1000)


def test_rounding_does_not_add_up():
    schedule = one(["X"], [1], "10400 ns", cycles=500, width=2)
    assert schedule.window == (0, 10400)
    centres = np.array([pulse.start + 1 for pulse in schedule.pulses[:-1]])
    assert np.abs(centres - 10.4 * np.arange(1, 1000)).max() <= 0.5


def test_a_pulse_between_ticks_keeps_its_area():
    schedule = one(["X"], [2], width=2.5)
    assert schedule.waveforms[0].envelope().sum() == pytest.approx(2.5 * 0.5)
    assert "area kept" in schedule.warnings[0]


def test_a_pulse_under_one_tick_is_refused():
    with pytest.raises(InputError, match=r"qubits\.q0\.pi: duration = 400 ps"):
        one(width=0.4)


def test_short_points_of_a_sweep_are_named():
    with pytest.raises(InputError, match=r"point 1 \(100 ns\), point 2 \(200 ns\)\. "):
        one(duration=["100 ns", "200 ns", "5 us"])


def test_points_that_the_clock_cannot_tell_apart_are_refused():
    with pytest.raises(InputError, match="same window"):
        one(duration=["5000 ns", "5000.2 ns"])


@pytest.mark.parametrize("width", [48, 50])
def test_all_starts_are_on_the_grid(width):
    schedule = one(["Z"], [2], "1008 ns", width=width, backend={"dt": "1 ns", "alignment": 16})
    assert [pulse.start % 16 for pulse in schedule.pulses] == [0] * 4


def test_min_interval_is_the_papers_tau():
    spec = Spec(calibration=device(4), sequence={"moos": ["X", "Y"], "orders": [2, 2], "min_interval": "50 ns"})
    assert compile_spec(spec)[0].window == (0, 800)


def test_summary():
    summary = summarise(one(["X"], [2], "1001 ns"))
    assert (summary.pulses, summary.duty_cycle) == (2, 40 / 1001)
    assert (summary.shortest_gap, summary.timing_error) == pytest.approx((240e-9, 0.25e-9), rel=1e-9, abs=0)


def test_pulses_that_fall_on_ticks_have_no_timing_error():
    assert summarise(one(["X", "Y"], [2, 2], "20 ms")).timing_error == 0


@pytest.mark.parametrize(("orders", "cycles"), [([10**6, 10**6], 1), ([10**12, 2], 1), ([2, 2], 10**12)])
def test_a_huge_spec_is_refused_before_anything_is_allocated(orders, cycles):
    one()
    tracemalloc.start()
    with pytest.raises(InputError, match="above the limit"):
        one(orders=orders, cycles=cycles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_an_amplitude_above_one_is_refused():
    with pytest.raises(InputError, match=r"amplitude = 1\.01"):
        one(calibration={"qubits": {"q0": {"pi": {"shape": "square", "duration": "9 ns", "amplitude": 1.01}}}})


def test_a_schedule_cannot_be_changed():
    schedule = one()
    with pytest.raises(ValueError, match="read-only"):
        schedule.table["start"][0] = 1
    with pytest.raises(AttributeError):
        schedule.length = 1
