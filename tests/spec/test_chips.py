"""Sequences on coupling graphs, checked by integrating the signs of the compiled pulses."""

import itertools

import numpy as np
import pytest
from support import ROOT, device

from nudd_hw import Calibration, InputError, Spec, compile_spec, decoupling_orders, design, load_spec
from nudd_hw.spec.untouched import untouched_noise


def chain(count):
    return [(k, k + 1) for k in range(count - 1)]


def ring(count):
    return [*chain(count), (0, count - 1)]


def complete(count):
    return list(itertools.combinations(range(count), 2))


def chip(edges, duration="200 ms", **sequence):
    calibration = device(*[2] * (np.max(edges) + 1))
    calibration["couplings"] = [{"qubits": [f"q{a}", f"q{b}"], "zz": "50 kHz"} for a, b in edges]
    keys = {"qubits": "all", "stagger": True, "duration": duration, **sequence}
    return Spec(calibration=calibration, sequence=keys, compile={"signs": "plus"})


def z_order(schedule, *qubits):
    """How many of the first moments vanish for the sign of Z on these qubits. Every played pulse inverts Z."""
    flips = sorted((p.start + p.length / 2) / schedule.window[1] for p in schedule.pulses if p.qubit in qubits)
    edges = np.minimum([0, *flips, 1], 1)
    signs = (-1.0) ** np.arange(len(edges) - 1)
    return next((power for power in range(12) if abs(signs @ np.diff(edges ** (power + 1))) > 5e-5), 12)


@pytest.mark.parametrize("edges", [chain(4), ring(5), complete(5)])
@pytest.mark.parametrize(
    "keys",
    [
        *({"family": family} for family in ("hahn", "xy4", "xy8", "xy16", "kdd")),
        *({"family": "cpmg", "order": order} for order in (2, 3)),
        {"family": "cpmg", "order": 3, "closing_pulse": False, "cycles": 3},
        {"family": "ur", "order": 6},
        {"family": "cdd", "order": 2},
        {"family": "udd", "order": 2},
    ],
)
def test_staggered_baselines_cancel_every_z_and_zz(edges, keys):
    spec = chip(edges, **keys)
    [schedule] = compile_spec(spec)
    assert all(z_order(schedule, name) >= 1 for name in schedule.qubits)
    assert all(z_order(schedule, f"q{a}", f"q{b}") >= 1 for a, b in edges)
    assert untouched_noise(spec) == []


def test_two_colours_play_as_many_pulses_as_the_plain_baseline():
    [schedule] = compile_spec(chip(chain(2), "8 us", family="xy4"))
    starts = [[pulse.start for pulse in schedule.pulses if pulse.qubit == name] for name in schedule.qubits]
    assert starts == [[999, 2999, 4999, 6999], [1999, 3999, 5999, 8000]]


@pytest.mark.parametrize("edges", [chain(6), ring(5), complete(3)])
def test_stated_orders_are_those_of_the_pulses(edges):
    spec = chip(edges, moos=["XI", "IX"], orders=[2, 4])
    [schedule], stated = compile_spec(spec), decoupling_orders(spec).chip
    assert len(stated.edges) == len(edges)
    for pair, order in stated.edges.items():
        assert 2 <= order <= z_order(schedule, *pair)
    for name, orders in stated.qubits.items():
        assert 2 <= orders["Z"] <= z_order(schedule, name)
        assert orders["X"] == 0


def test_a_third_colour_keeps_all_three_axes_protected():
    stated = decoupling_orders(chip(ring(5), moos=["XI", "IX", "YY"], orders=[2, 2, 2])).chip
    assert {orders[error] for orders in stated.qubits.values() for error in "XYZ"} == {2}
    assert set(stated.edges.values()) == {2}


def test_pulses_of_a_qubit_do_not_grow_with_the_chip():
    small, large = (compile_spec(chip(chain(n), moos=["XI", "IX", "YY"], orders=[2] * 3))[0] for n in (2, 40))
    assert small.pulse_count == large.pulse_count == 20


def test_spare_letters_are_used():
    spec = chip(chain(6), moos=["XII", "IXI", "IIX"], orders=[2] * 3)
    [schedule] = compile_spec(spec)
    assert set(schedule.chip.colours) == {0, 1, 2}
    assert all(z_order(schedule, f"q{a}", f"q{b}") >= 2 for a, b in chain(6))


def test_too_few_layers_are_refused_with_a_moos_that_works():
    with pytest.raises(InputError, match=r'need 4 colours.*\["XIXI", "IXXI", "IIIX"\]'):
        compile_spec(chip(complete(4), moos=["XI", "IX"], orders=[2, 2]))
    stated = decoupling_orders(chip(complete(4), moos=["XIXI", "IXXI", "IIIX", "YYYY"], orders=[2] * 4)).chip
    assert set(stated.edges.values()) == {2}


def test_unstaggered_sequences_are_told_of_their_zz():
    plain = chip(chain(6), moos=["X", "Y"], orders=[2, 2], stagger=False)
    assert set(decoupling_orders(plain).chip.edges.values()) == {0}
    assert "cannot touch ZZ(q0,q1)" in untouched_noise(plain)[0]
    [warning] = untouched_noise(chip(chain(2), family="xy4", stagger=False))
    assert "XY4 cannot touch ZZ in the calibration's couplings" in warning and "stagger = true" in warning
    [warning] = untouched_noise(chip(chain(2), family="custom", times=[[0.25, 0.75], [0.3, 0.8]]))
    assert "80.0% of ZZ" in warning


def test_design_meets_needs_on_every_qubit_and_edge(tmp_path):
    found = design(chip(ring(5), moos=["XI", "IX", "YY"], orders=[1] * 3), {"Z": 2, "ZZ": 3}, count=1)
    found.best.save(tmp_path / "best.toml")
    assert load_spec(tmp_path / "best.toml").sequence.qubits == "all"
    stated = decoupling_orders(tmp_path / "best.toml").chip
    assert min(stated.edges.values()) >= 3 and min(orders["Z"] for orders in stated.qubits.values()) >= 2


def test_a_typical_zz_fills_only_the_edges_without_one(tmp_path):
    couplings = [{"qubits": ["q0", "q1"]}, {"qubits": ["q1", "q2"], "zz": 0}]
    bare = Calibration(**device(20, 20, 20), couplings=couplings)
    bare.save(tmp_path / "bare.toml")
    filled = Calibration.read(tmp_path / "bare.toml").replace(typical_zz="40 kHz")
    assert [coupling.zz for coupling in filled.couplings] == [40e3, 0]
    spec = Spec(calibration=bare, sequence={"family": "xy4", "qubits": "all", "stagger": True})
    assert "typical_zz" in untouched_noise(spec)[0]


def test_the_example_states_its_orders_and_draws_its_colours(nudd):
    path = ROOT / "examples/chip.toml"
    assert "7 qubits and 6 edges are X 2, Y 2, Z 2, ZZ 2" in nudd("orders", path).out
    assert nudd("orders", path, "--json").json["chip"]["edges"][0] == {"qubits": ["q0", "q1"], "ZZ": 2}
    ax = compile_spec(path)[0].plot_chip()
    assert [len(points.get_offsets()) for points in ax.collections] == [5, 2] and len(ax.lines) == 6


@pytest.mark.parametrize("edges", [chain(2), ring(3), complete(5)])
@pytest.mark.parametrize(
    "keys",
    [
        {"family": "hahn"},
        {"family": "xy4", "cycles": 2},
        {"family": "cpmg", "order": 3},
        {"family": "cdd", "order": 1},
        {"family": "udd", "order": 2},
    ],
)
def test_min_interval_is_that_of_the_fastest_colour(edges, keys):
    [schedule] = compile_spec(chip(edges, None, min_interval="10 us", **keys))
    intervals = []
    for name in schedule.qubits:
        centres = [pulse.start + pulse.length / 2 for pulse in schedule.pulses if pulse.qubit == name]
        intervals += np.diff(centres, prepend=0).tolist()
    assert min(intervals) * schedule.dt == pytest.approx(10e-6, rel=0.01)


def test_free_evolution_has_one_interval_whatever_the_colours():
    [schedule] = compile_spec(chip(complete(5), None, family="free", min_interval="10 us"))
    assert schedule.duration == pytest.approx(10e-6)
