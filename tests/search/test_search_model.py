"""The search's model of the loss, against the oracle's Monte Carlo and against itself."""

import numpy as np
import pytest
from support import device

from benchmarks.oracles import dephased_qubit as oracle
from benchmarks.recommend import line, lorentzian, ohmic, pulses_of
from nudd_hw import Spec
from nudd_hw.search.extrapolation import without_faint_tails
from nudd_hw.search.free_times import PHASE_PATTERNS, patterned
from nudd_hw.search.named import named_contenders, pulses_in_window
from nudd_hw.search.problem import Contender, problem_of
from nudd_hw.search.retiming import descend, timing_model
from nudd_hw.search.scoring import ideal_loss, ideal_trains, played_loss, real_trains

WINDOW = 40e-6
SPECTRA = [ohmic(6e4, 3e3), line(2e5, 2e3, 4e3), lorentzian(2e3, 3e3)]
PERFECT = {"flip_error": 0, "detuning": 0}


def problem_with(spectra=SPECTRA, most=8, sequence=None, **tables):
    tables = {"calibration": device(100), "compile": PERFECT, "noise": {"spectra": spectra}} | tables
    return problem_of(Spec(sequence={"duration": WINDOW, **(sequence or {"family": "xy4"})}, **tables), most)


def contender(problem, options=None, **keys):
    return Contender(problem.sequence(**keys), problem.plain_options.replace(**options or {}))


@pytest.mark.parametrize("pulse", ["plain", "knill"])
@pytest.mark.parametrize("keys", [{"family": "xy8"}, {"family": "udd", "order": 5}])
def test_the_loss_from_noise_is_the_monte_carlos(keys, pulse):
    problem = problem_with()
    tried = contender(problem, {"pulse": pulse}, **keys)
    noise = oracle.sinusoids(SPECTRA, WINDOW)
    normals = np.random.default_rng(0).standard_normal((2 * len(noise[0]), 2000))
    expected = oracle.mean_loss(pulses_of(problem.on_sample(tried)), WINDOW, noise, normals)
    assert played_loss(problem, problem.compiled(tried)).total == pytest.approx(expected, rel=0.08)


def test_the_loss_from_faults_is_the_mean_over_their_range():
    problem = problem_with([], compile={"flip_error": 0.03, "detuning": 2e4})
    tried = contender(problem, family="cpmg", order=6)
    pulses, silence = pulses_of(problem.on_sample(tried)), (np.ones(1), np.zeros(1))
    shares = np.linspace(-0.95, 0.95, 20)
    exact = [
        oracle.mean_loss(pulses, WINDOW, silence, np.ones((2, 1)), 0.03 * a, 2e4 * b) for a in shares for b in shares
    ]
    assert played_loss(problem, problem.compiled(tried)).faults == pytest.approx(np.mean(exact), rel=0.15)


@pytest.mark.parametrize(("state", "excited_share"), [("+z", 0), ("-z", 1)])
def test_t1_costs_the_time_that_is_spent_excited(state, excited_share):
    problem = problem_with(noise={"t1": 1e-2}, experiment={"states": [state]})
    free, echo = (ideal_loss(problem, ideal_trains(problem, problem.sequence(family=name))) for name in ("free", "xy4"))
    assert (free.floor, echo.floor) == pytest.approx((excited_share * WINDOW / 1e-2, WINDOW / 2e-2))


@pytest.mark.parametrize("pulse", ["plain", "bb1"])
def test_the_timing_model_predicts_other_times_and_its_slope_is_right(pulse):
    problem = problem_with([*SPECTRA, {"axis": "x", **lorentzian(1e4, 1e3)}])
    even, moved = np.array([[1, 3, 5, 7]]) / 8, np.array([[0.1, 0.42, 0.6, 0.81]])
    options = problem.plain_options.replace(pulse=pulse)
    first, second = (problem.compiled(Contender(patterned(problem, t, "mirrored"), options)) for t in (even, moved))
    model = timing_model(problem, real_trains(problem, first), 4, len(first.table) // 4, 0, 0)
    loss, slope, _ = model.expansion(moved)
    assert loss == pytest.approx(played_loss(problem, second).noise, rel=1e-6)
    differences = [model.expansion(moved + step)[0] - model.expansion(moved - step)[0] for step in 1e-6 * np.eye(4)]
    assert 2 * slope == pytest.approx(np.array(differences) / 2e-6, rel=1e-4)


@pytest.mark.parametrize("exponent", [-2, -1, 0])
def test_ending_a_power_law_early_changes_the_loss_by_under_a_percent(exponent):
    law = {"shape": "power", "exponent": exponent, "low_cutoff": 100, "cutoff": 1e9, "rms": 1e4}
    whole = problem_with([law])
    short = problem_with(noise=without_faint_tails(whole.spec.noise, WINDOW, 8))
    assert short.spec.noise.spectra[0].cutoff < 1e7
    losses = [ideal_loss(each, ideal_trains(each, each.sequence(family="xy8"))).noise for each in (whole, short)]
    assert losses[1] == pytest.approx(losses[0], rel=0.01)


def test_a_descent_finds_uhrigs_times_under_very_slow_noise():
    problem = problem_with([{"shape": "flat", "cutoff": 0.2 / WINDOW, "rms": 1e4}])
    even = np.array([[1, 3, 5, 7]]) / 8
    model = timing_model(problem, ideal_trains(problem, patterned(problem, even, "x")), 4, 1, 0, 0)
    assert descend(model, even, 1e-3, 200)[1][0] == pytest.approx(np.sin(np.arange(1, 5) * np.pi / 10) ** 2, abs=3e-3)


def test_a_descent_keeps_the_pulses_apart():
    problem = problem_with([{"shape": "flat", "cutoff": 0.2 / WINDOW, "rms": 1e4}])
    even = np.array([[1, 3, 5, 7]]) / 8
    model = timing_model(problem, ideal_trains(problem, patterned(problem, even, "x")), 4, 1, 0, 0)
    loss, times = descend(model, even, 0.22, 100)
    assert times[0, 0] == pytest.approx(0.11) and np.diff(times).min() >= 0.22 - 1e-12
    assert loss < model.expansion(even)[0]


@pytest.mark.parametrize("pattern", PHASE_PATTERNS)
def test_no_phase_pattern_needs_a_frame_change(pattern):
    problem = problem_with()
    for count in range(1, 13):
        assert not patterned(problem, (np.arange(count)[None] + 0.5) / count, pattern).cycle().frames


@pytest.mark.parametrize("z", ["composite", "virtual"])
def test_named_sequences_keep_the_budget_as_compiled(z):
    sequence = {"moos": ["ZI", "XX"], "orders": [2, 2]}
    problem = problem_with(most=5, sequence=sequence, calibration="two-transmons", compile={"z": z})
    named = list(named_contenders(problem))
    assert {("ZI", "XX"), ("XX", "ZI")} <= {each.sequence.moos for each, _ in named}
    for each, pulses in named[::3]:
        assert pulses_in_window(problem.compiled(each)) == pulses <= 5


def test_a_chip_is_sampled_by_its_colours_with_all_its_zz():
    chip = {"family": "xy4", "qubits": "all", "stagger": True}
    problem = problem_with([], sequence=chip, calibration="seven-transmons", experiment={"states": ["+x"]})
    assert sorted(len(group.members) for group in problem.sample.groups) == [2, 5]
    together, staggered = (
        ideal_loss(problem, ideal_trains(problem, problem.sequence(family="xy4", **keys))).noise
        for keys in ({}, problem.sample.staggered)
    )
    angles = [np.pi * coupling.zz * WINDOW for coupling in problem.spec.load_calibration().couplings]
    assert together == pytest.approx(sum(angle**2 / 4 for angle in angles))
    assert staggered < 1e-20
