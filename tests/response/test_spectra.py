"""Each shape of noise against the closed form of its correlation."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erf, sici
from support import device

import nudd_hw
from nudd_hw.response.spectra import density, modes
from nudd_hw.spec.noise import Spectrum

TIME = 1e-3


def phase_variance(doubly_integrated, times):
    """Under instant pulses at `times`, from G(t), the correlation <b(t) b(0)> integrated twice from 0."""
    edges = np.array([0, *times, TIME])
    jumps = np.diff((-1.0) ** np.arange(len(edges) - 1), prepend=0, append=0)
    return -(math.tau**2) * jumps @ doubly_integrated(abs(edges[:, None] - edges)) @ jumps


def lorentzian_line(centre, width):
    rate = math.tau * (width - 1j * centre)
    return lambda t: (t / rate + np.expm1(-rate * t) / rate**2).real


def gaussian_line(centre, width):
    def correlation(u, t):
        return (t - u) * math.exp(-2 * (math.pi * width * u) ** 2)

    return np.vectorize(lambda t: quad(correlation, 0, t, (t,), weight="cos", wvar=math.tau * centre, epsabs=1e-18)[0])


def ohmic(cutoff):
    def integrated(t):
        x = np.maximum(math.tau * cutoff * t, 1e-9)
        return 2 * (np.euler_gamma + np.log(x) - sici(x)[1]) / (math.tau * cutoff) ** 2

    return integrated


def flat(cutoff):
    w = math.tau * cutoff
    return lambda t: (t * sici(w * t)[0] + (np.cos(w * t) - 1) / w) / w


LORENTZIAN = {"shape": "peak", "profile": "lorentzian", "rms": 1}
CASES = {
    "white": ({"shape": "white", "density": 1}, lambda t: t / 4),
    "white with a cutoff": ({"shape": "white", "density": 1 / 9e3, "cutoff": 9e3}, flat(9e3)),
    "absolute table": ({"shape": "table", "table": [[0, 1 / 9e3], [9e3, 1 / 9e3]]}, flat(9e3)),
    "ohmic": ({"shape": "power", "exponent": 1, "cutoff": 5e3, "rms": 1}, ohmic(5e3)),
    "wide ohmic": ({"shape": "power", "exponent": 1, "cutoff": 1e6, "rms": 1}, ohmic(1e6)),
    "lorentzian line": ({**LORENTZIAN, "centre": 4.3e3, "width": 300}, lorentzian_line(4.3e3, 300)),
    "narrow line at a zero": ({**LORENTZIAN, "centre": 2e3, "width": 1e-5}, lorentzian_line(2e3, 1e-5)),
    "line at zero": ({**LORENTZIAN, "centre": 0, "width": 50}, lorentzian_line(0, 50)),
    "gaussian line": ({"shape": "peak", "centre": 3e3, "width": 2e3, "rms": 1}, gaussian_line(3e3, 2e3)),
    "narrow far line": ({"shape": "peak", "centre": 204.1e3, "width": 1e-6, "rms": 1}, gaussian_line(204.1e3, 1e-6)),
}


def cpmg(pulses, **tables):
    sequence = {"family": "cpmg", "order": pulses} if pulses else {"family": "free"}
    tables["emulate"] = {"engine": "numpy", "realizations": 256}
    return nudd_hw.Spec(
        calibration=device(2), sequence={**sequence, "duration": TIME}, experiment={"states": ["+x"]}, **tables
    )


@pytest.mark.parametrize("pulses", [0, 2, 8, 32])
@pytest.mark.parametrize(("spectrum", "integrated"), CASES.values(), ids=CASES)
def test_filter_functions_and_budget_follow_the_closed_form(spectrum, integrated, pulses):
    expected = phase_variance(integrated, (np.arange(pulses) + 0.5) * TIME / max(pulses, 1)) / 4
    spec = cpmg(pulses, noise={"spectra": [spectrum]})
    filters = nudd_hw.filter_functions(nudd_hw.compile_spec(spec)[0], [0], ideal=True)
    assert filters.predicted_error(spectrum) == pytest.approx(expected, rel=0.02, abs=0)
    assert nudd_hw.error_budget(spec).rows[0].losses.order == pytest.approx(expected, rel=0.05, abs=0)


@pytest.mark.parametrize("name", ["white", "ohmic", "lorentzian line", "absolute table"])
def test_the_emulator_follows_the_closed_form(name):
    spectrum, integrated = CASES[name]
    variance = phase_variance(integrated, [TIME / 4, 3 * TIME / 4])
    [row] = nudd_hw.emulate(cpmg(2, noise={"spectra": [spectrum]})).rows
    assert 1 - row.value == pytest.approx(-math.expm1(-variance / 2) / 2, rel=0.02, abs=3 * row.sigma)
    assert row.sigma < 0.15 * (1 - row.value)


@pytest.mark.parametrize(
    "keys",
    [
        {"shape": "power", "exponent": -0.95, "cutoff": 1e4},
        {"shape": "power", "exponent": -1, "low_cutoff": 1e-3, "cutoff": 1e4},
        {"shape": "power", "exponent": -10, "low_cutoff": 1e-9, "cutoff": 1e9},
        {"shape": "power", "exponent": 0.5, "cutoff": 1e2},
        {"shape": "peak", "centre": 1e9, "width": 1e-3},
    ],
)
def test_modes_hold_the_whole_variance(keys):
    assert modes(Spectrum(**keys, rms=3), TIME, TIME, 4)[1].sum() == pytest.approx((math.tau * 3) ** 2, rel=1e-3)


def test_width_is_the_standard_deviation_or_the_half_width():
    gaussian, lorentzian = (
        Spectrum(shape="peak", profile=profile, centre=1e6, width=10, rms=1) for profile in ("gaussian", "lorentzian")
    )
    hertz = np.linspace(1e6 - 10, 1e6 + 10, 2001)
    assert np.trapezoid(density(gaussian, hertz), hertz) == pytest.approx(erf(1 / math.sqrt(2)))
    assert density(lorentzian, hertz)[0] / density(lorentzian, hertz)[1000] == pytest.approx(0.5)
