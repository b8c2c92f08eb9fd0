import math

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from robust_support import compiled, flat_z_error
from support import device, make_spec

import nudd_hw
from nudd_hw import InputError, compile_spec
from nudd_hw.compiler.robust.retime import largest_shift

JOINT = {"signs": "robust", "placement": "joint", "flip_error": 0, "detuning": 0}


@pytest.mark.parametrize(("pulse", "target"), [("plain", 100), ("scorpse", 10_000)])
def test_median_gain_for_udd(pulse, target):
    random, gains = np.random.default_rng(7), []
    for order in range(8, 17):
        duration, width = int(random.integers(10_000, 30_001)) * 1e-9, int(random.integers(12, 31))
        band = random.uniform(2, 6) / math.tau / duration
        after = compiled("X", [order], duration, width, **JOINT, band=band, pulse=pulse)
        gains.append(flat_z_error(compiled("X", [order], duration, width), band) / flat_z_error(after, band))
    assert np.median(gains) >= target


def test_a_composite_takes_up_an_odd_tick():
    even, odd = (compiled("X", [12], ticks * 1e-9, **JOINT, band=2e4, pulse="scorpse") for ticks in (20_000, 20_001))
    assert set(even.table["length"]) == {7, 35}
    assert sorted(odd.table["length"])[-2:] == [35, 40]
    assert flat_z_error(odd, 2e4) < 1e-3


def test_makes_up_for_preparation_and_measurement_in_the_emulator():
    noise = {"spectra": [{"cutoff": 5e3, "rms": 2e4}]}
    spec = make_spec(["X"], [8], 2e-5, experiment={"states": ["+x"]}, noise=noise, emulate={"engine": "numpy"})
    nearest, joint = (
        1 - nudd_hw.emulate(spec.replace(compile={**JOINT, "band": 5e3, "placement": placement})).rows[0].value
        for placement in ("nearest", "joint")
    )
    assert joint < nearest / 100


def test_makes_up_for_composite_z_pulses():
    nearest, joint = (
        compiled("XZ", [4, 4], 2e-5, **{**JOINT, "placement": placement}, band=2e3)
        for placement in ("nearest", "joint")
    )
    assert flat_z_error(joint, 2e3) < flat_z_error(nearest, 2e3) / 1000


def test_two_qubit_errors_count():
    """A shift changes ZZ and one of ZI and IZ by two ticks each, so two ticks in one of the three can be left."""
    schedules = [compiled(["IX", "XI"], [4, 4], 20_006e-9, band=1e3, **p) for p in ({}, {**JOINT, "pulse": "scorpse"})]
    before, after = (nudd_hw.filter_functions(schedule, [500], ["ZZ", "ZI", "IZ"]) for schedule in schedules)
    assert sum(before[name] for name in before.operators) > (10e-9) ** 2
    assert sum(after[name] for name in after.operators) < (2e-9) ** 2


def test_returns_its_input_if_shifts_do_not_help():
    nearest, joint = (compiled("X", [4], 2e-5, band=2e5, placement=placement) for placement in ("nearest", "joint"))
    assert joint.pulses == nearest.pulses
    assert largest_shift(joint) == 0
    assert "moved nothing" in compiled("X", [4], 1.0, placement="joint").warnings[0]


def test_limit():
    with pytest.raises(InputError, match="Narrow the band"):
        compile_spec(make_spec(duration=1.0, cycles=2000, compile={"placement": "joint", "band": 2e3}))


@settings(max_examples=30)
@given(
    moos=st.sampled_from([["X"], ["X", "Y"], ["Z", "X"], ["XX", "ZI"], ["XIII", "IXXY"], ["(X+Z)/sqrt(2)", "Y"]]),
    orders=st.tuples(st.integers(1, 4), st.integers(1, 3)),
    ticks=st.integers(1500, 20_000),
    grid=st.sampled_from([(1, 1), (4, 1), (2, 8)]),
    shape=st.sampled_from(["square", "gaussian"]),
    pulse=st.sampled_from(["plain", "scorpse", "bb1"]),
    state=st.sampled_from([None, "+x", "-z"]),
)
def test_keeps_window_grid_and_order(tmp_path_factory, moos, orders, ticks, grid, shape, pulse, state):
    passes = {"signs": "robust", "pulse": pulse, "band": 0.1 / (ticks * 1e-9)}
    spec = make_spec(
        moos,
        orders[: len(moos)],
        ticks * 1e-9,
        calibration=device(9, 12, 9, 10, shape=shape),
        backend={"dt": 1e-9, "alignment": grid[0], "granularity": grid[1]},
        experiment={"states": [state]} if state else None,
    )
    try:
        [nearest] = compile_spec(spec.replace(compile=passes))
    except InputError:
        reject()
    [joint] = compile_spec(spec.replace(compile={**passes, "placement": "joint"}))
    assert (joint.window, joint.length) == (nearest.window, nearest.length)
    assert not (joint.table["start"] % grid[0]).any()
    for qubit in range(len(joint.qubits)):
        before, after = nearest.rows_of(qubit), joint.rows_of(qubit)
        assert before[["angle", "phase", "slot"]].tolist() == after[["angle", "phase", "slot"]].tolist()
        assert abs(after["start"] - before["start"]).max(initial=0) <= 2 * largest_shift(joint) + 20 * grid[1]
    path = tmp_path_factory.getbasetemp() / "joint.json"
    nudd_hw.save_schedules(joint, path)
    assert nudd_hw.load_schedules(path) == [joint]
