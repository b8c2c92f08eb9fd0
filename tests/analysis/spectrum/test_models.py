"""Which spectrum is found, and what is said of it."""

import numpy as np
import pytest
from scipy.special import j0

from benchmarks import spectrum as benchmark
from benchmarks.oracles import decays
from nudd_hw import InputError, load_calibration, spectrum
from nudd_hw.units import format_quantity

LINE = decays.gaussian_line(3e4, 565e3, 4e3)
BATH = decays.lorentzian(1e5, 2e4)


def to_decay(count):
    return np.linspace(1e-6, 25e-6 * count**0.67, 30)


def holds(estimate, true):
    """Within one and a half times the 95% interval, which chance leaves once in 300."""
    return 1.5 * (estimate.low - estimate.value) <= true - estimate.value <= 1.5 * (estimate.high - estimate.value)


@pytest.mark.parametrize("seed", [2, 3, 4, 5])
def test_each_kind_of_noise_is_recognised(seed):
    score = benchmark.score(seed)
    assert score.right_model and not score.false_line and not score.says_misses
    assert score.lines_found == score.lines
    assert sum(score.held) >= len(score.held) - 1


@pytest.mark.parametrize(("spacings", "inside"), [((0.6e-6, 3e-6), True), ((2.3e-6, 3e-6), False)])
def test_a_line_is_reported_at_its_own_frequency(measure, spacings, inside):
    """Its dips are at spacings of 0.885 us and 2.65 us. The second alone must do."""
    found = spectrum(measure([LINE, decays.white(200)], (8, 16, 32), lambda n: n * np.linspace(*spacings, 70)))
    (line,) = found.peaks
    assert holds(line.frequency, 565e3) and holds(line.rms, 3e4) and holds(line.width, 4e3)
    assert any("outside the band" in warning for warning in found.warnings) != inside


def test_mains_lines_at_each_others_harmonics_are_told_apart(measure):
    mains = [decays.gaussian_line(rms, centre, 0.05) for rms, centre in ((30, 50), (15, 150), (10, 250))]
    found = spectrum(measure(mains, (1, 4, 16), lambda n: np.linspace(1e-3, 20e-3 * n**0.6, 60)))
    assert [line.frequency.value for line in found.peaks] == pytest.approx([50, 150, 250], rel=0.005)
    assert not found.misses


def test_relaxation_counts_as_white_noise_unless_t1_is_known(measure):
    curves = measure([BATH], (1, 4, 16, 64), to_decay, sigma=0.003, t1=100e-6)
    known, unknown = spectrum(curves, t1="100 us"), spectrum(curves)
    assert (known.model, unknown.model) == ("Lorentzian", "Lorentzian + white")
    white = next(part for part in unknown.background if part.shape == "white")
    assert holds(white.values["density"], 1 / (2 * 100e-6 * np.pi**2))
    # Neither counts a calibration's T2 a second time.
    assert known.noise_model.noise.t2 == 200e-6
    # The calibration's T1 and T2 must not count again, but its couplings still hold.
    assert unknown.noise_model.noise.given_times(load_calibration("transmon").qubits["q0"]) == (None, None)
    assert unknown.noise_model.noise.from_calibration


def test_a_curve_under_other_noise_is_missed(measure):
    curves = measure([BATH], (1, 2, 4, 16), to_decay) + measure([BATH, BATH], (8,), to_decay)
    found = spectrum(curves)
    assert found.misses and "does not explain" in found.headline()
    assert not found.checks[-1].agrees
    assert any("do not predict" in warning for warning in found.warnings)


def test_a_steady_tone_is_not_passed_off_as_gaussian_noise(measure):
    curves = measure([], (8, 16), lambda n: n * np.linspace(0.6e-6, 1.3e-6, 60))
    for curve in curves:
        chi = decays.chi([decays.gaussian_line(4e4, 565e3, 10)], decays.cpmg(curve["N"][0]), curve["time (s)"])
        curve["coherence"] += j0(2 * np.sqrt(np.abs(chi))) - 1
    found = spectrum(curves)
    assert found.misses and any("below zero" in warning for warning in found.warnings)
    assert found.peaks[0].frequency.value == pytest.approx(565e3, rel=0.01)


@pytest.mark.parametrize(("density", "remedy"), [(1e-3, "measure well beyond 10 us"), (1e9, "shorter durations")])
def test_data_that_determine_nothing_are_refused(measure, density, remedy):
    with pytest.raises(InputError, match=remedy):
        spectrum(measure([decays.white(density)], (1, 4), lambda n: np.linspace(1e-6, 1e-5, 30)))


def test_a_constant_signal_is_refused():
    with pytest.raises(InputError, match="determine no spectrum"):
        spectrum({"time (us)": np.arange(20.0), "signal": np.ones(20)}, pulses=2)


def test_an_evenly_swept_echo_gives_the_line_and_not_an_alias(measure):
    revivals = measure([decays.gaussian_line(2e5, 3.2e5, 2e3)], (1,), lambda n: np.arange(1, 60) * 1e-6, sigma=0.03)
    assert spectrum(revivals).peaks[0].frequency.value == pytest.approx(3.2e5, rel=0.01)


def test_a_corner_below_the_band_leaves_the_rms_open(measure):
    found = spectrum(measure([decays.lorentzian(1e6, 100)], (4, 16), to_decay))
    (part,) = found.background
    assert part.values["rms"] is None and part.values["width"].low == 0
    assert any("do not bound the rms" in warning for warning in found.warnings)


def test_the_bounds_on_unseen_noise_are_what_the_data_would_show(measure):
    """Far less than a bound changes nothing. Far more is seen. Outside the band, the bounds are wide."""
    found = spectrum(measure([BATH], (1, 4, 16), to_decay))
    rows = found.noise_model.noise.measured.unseen
    assert all(line_rms >= rms for _, _, rms, line_rms in rows)
    low, high, rms, _ = next(row for row in rows if row[0] < 1e5 <= row[1])
    assert found.band[0] < low and high < found.band[1]
    assert rows[0][2] > 100 * rms < rows[-1][2]
    for factor, seen in ((0.3, False), (5, True)):
        more = decays.gaussian_line(factor * rms, (low + high) / 2, (high - low) / 3)
        assert (spectrum(measure([BATH, more], (1, 4, 16), to_decay)).model != found.model) == seen


def test_the_band_of_uncertainty_holds_the_true_density(measure):
    found = spectrum(measure([BATH], (1, 4, 16), to_decay))
    frequencies = np.geomspace(3e4, 2e5, 9)
    true = 2 / np.pi * 1e10 * 2e4 / (frequencies**2 + 2e4**2)
    low, high = found.density_interval(frequencies)
    assert np.all((low < 1.01 * true) & (0.99 * true < high) & (high < 1.5 * low))


@pytest.mark.parametrize(("exponent", "warned"), [(-2.6, True), (-0.9, False)])
def test_static_noise_that_a_steep_law_only_extrapolates_is_named(measure, exponent, warned):
    found = spectrum(measure([decays.power_law(3e3, 1e5, exponent)], (1, 4, 16), to_decay, sigma=0.003))
    assert found.model == "power law"
    static = [warning for warning in found.warnings if "static noise" in warning]
    assert len(static) == warned
    if warned:
        assert f"puts {format_quantity(found.noise_model.noise.spectra[0].rms, 'Hz', 2)} rms" in static[0]
