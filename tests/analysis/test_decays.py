"""T2 from closed forms, and the traces that must not get one."""

import numpy as np
import pytest
from fit_tables import holds, said
from scipy.optimize import brentq, curve_fit, minimize
from scipy.stats import binom, chi2

from nudd_hw import InputError, fit

TIME = np.linspace(0, 4, 80)
NOISE = np.random.default_rng(3).normal(0, 0.01, 80)


def one(time, signal, **flags):
    return fit((time, signal), unit="s", **flags)[0]


@pytest.mark.parametrize(
    ("t2", "size", "level"), [(1e-6, 1, 0), (1e-6, 1e-5, 0), (1e-9, -1e-5, 3e-5), (1e4, -1e6, -1e9)]
)
def test_the_same_fit_in_any_unit(t2, size, level):
    signal = np.exp(-TIME) + NOISE
    plain, scaled = one(TIME, signal).t2, one(TIME * t2, level + size * signal).t2
    assert holds(plain, 1)
    assert (scaled.low / t2, scaled.value / t2, scaled.high / t2) == pytest.approx(
        (plain.low, plain.value, plain.high), rel=1e-4
    )


@pytest.mark.parametrize("power", [0.5, 1, 2, 3.3])
def test_points_without_noise(power):
    result = one(TIME * 1e-6, np.exp(-(TIME**power)))
    assert (result.t2.value, result.exponent.value) == pytest.approx((1e-6, power), rel=1e-5)
    assert not said(result, "correlated")


@pytest.mark.parametrize("errors", ["shots", "sigma"])
def test_a_probability_of_one_is_no_trouble(errors):
    chance = np.array([1, 0.86, 0.75, 0.63, 0.53])
    column = np.full(5, 100) if errors == "shots" else np.sqrt(chance * (1 - chance) / 100)
    (result,) = fit({"t (s)": np.arange(5), "P": chance, errors: column}).fits
    assert holds(result.t2, -4 / np.log(0.53))
    assert said(result, "ends too soon")


def test_the_interval_is_that_of_the_binomial_likelihood():
    counts = np.random.default_rng(1).binomial(50, 0.1 + 0.85 * np.exp(-TIME))

    def deviance(t2):
        def cost(p):
            return -2 * binom.logpmf(counts, 50, p[1] + (p[0] - p[1]) * np.exp(-TIME / t2)).sum()

        return minimize(cost, [0.9, 0.1], bounds=[(0.5, 0.999), (0.001, 0.5)]).fun

    t2 = fit({"t (s)": TIME, "counts": counts}, shots=50, model="exponential")[0].t2
    target = deviance(t2.value) + chi2.ppf(0.95, 1)
    edges = [brentq(lambda x: deviance(x) - target, t2.value, end, xtol=1e-4) for end in (0.5, 2)]
    assert [t2.low, t2.high] == pytest.approx(edges, rel=2e-3)


def test_error_columns_weight_the_points():
    sigma = np.geomspace(0.002, 0.1, 80)
    signal = np.exp(-TIME) + sigma * NOISE * 100
    best, covariance = curve_fit(lambda t, a, t2, b: a * np.exp(-t / t2) + b, TIME, signal, None, sigma, True)
    t2 = fit((TIME, signal, sigma), model="exponential")[0].t2
    assert t2.value == pytest.approx(best[1], rel=1e-5)
    assert t2.high - t2.low == pytest.approx(2 * 1.96 * np.sqrt(covariance[1, 1]), rel=0.02)
    understated = fit((TIME, signal, sigma / 10), model="exponential")[0]
    assert said(understated, "as much as their errors allow")
    assert understated.t2.high - understated.t2.low > 0.8 * (t2.high - t2.low)


@pytest.mark.parametrize(("power", "model"), [(1, "exponential"), (2, "stretched")])
def test_the_model_is_chosen_with_a_reason(power, model):
    result = one(TIME, np.exp(-(TIME**power)) + NOISE)
    assert (result.model, result.order) == (model, None)
    assert "p = 1" in result.why
    assert holds(result.exponent, power)
    assert said(result, "no order is visible")


def test_fixed_parameters(nudd, tmp_path):
    np.savetxt(tmp_path / "a.txt", np.array([TIME, np.exp(-(TIME**2)) + NOISE]).T)
    flags = ["--unit", "us", "--fix", "B=0", "--fix", "p=2", "--json"]
    (result,) = nudd("fit", tmp_path / "a.txt", *flags).json["fits"]
    assert (result["parameters"]["B"], result["exponent"]) == (0, {"value": 2, "low": 2, "high": 2})
    assert result["t2"]["low"] < 1e-6 < result["t2"]["high"]
    held = fit(tmp_path / "a.txt", unit="us", fix={"T2": "1 us"})[0]
    assert held.t2.low == held.t2.high == 1e-6
    assert holds(held.exponent, 2)


@pytest.mark.parametrize(("frequency", "power"), [(1.1, 1), (3.7, 2), (7.5, 1)])
def test_a_ramsey_fringe(frequency, power):
    result = one(TIME, 0.5 + 0.4 * np.exp(-((TIME / 1.5) ** power)) * np.cos(2 * np.pi * frequency * TIME + 1) + NOISE)
    assert result.model == "oscillating"
    assert holds(result.frequency, frequency)
    assert result.t2.value == pytest.approx(1.5, rel=0.05)


@pytest.mark.parametrize("model", ["auto", "exponential", "stretched"])
@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        (np.ones(80), "No decay stands out"),
        (1 - 0.3 * np.exp(-(((TIME - 3) / 0.2) ** 2)), "a dip"),
        (np.exp(-TIME / 3) - 0.4 * np.exp(-(((TIME - 1.5) / 0.15) ** 2)), "a dip"),
        (np.exp(-TIME / 5 - 8 * np.sin(np.pi * TIME) ** 2), "revivals"),
    ],
)
def test_what_is_no_decay_gets_no_t2(signal, reason, model):
    result = one(TIME, signal + NOISE, model=model)
    assert (result.t2, result.order) == (None, None)
    assert said(result, reason)


def test_a_straight_line_has_no_t2():
    result = one(TIME, 1 - 0.1 * TIME + NOISE)
    assert result.t2 is None
    assert said(result, "ends too soon")
    assert holds(one(TIME, np.exp(-TIME / 10) + NOISE, fix={"B": 0}).t2, 10)


def test_warnings():
    assert said(one(TIME + 0.8, np.exp(-TIME - 0.8) + NOISE / 20), "starts too late")
    assert said(one(TIME, np.exp(-TIME / 3.5) + NOISE / 10), "ends too soon")
    assert said(one(TIME, np.exp(-TIME) + 0.03 * np.sin(5 * TIME) + NOISE), "correlated")
    assert said(one(TIME, np.exp(-TIME) + NOISE + 0.5 * (np.arange(80) == 40)), "off the curve")
    assert said(one(TIME, np.exp(-TIME / 3 - TIME**2 / 20), shots=1000, model="exponential"), "B is at its bound")


def test_start_and_stop():
    result = one(TIME, np.exp(-TIME) + NOISE + (TIME > 3.5), start="100 ms", stop=3.4)
    assert holds(result.t2, 1)
    assert result.time_range == pytest.approx((0.1, 3.4), abs=0.05)


def test_a_long_trace_is_averaged_without_bias():
    time = np.linspace(0, 500, 200_000)
    result = one(time, np.exp(-time) + np.random.default_rng(0).normal(0, 0.01, len(time)))
    assert holds(result.t2, 1)
    assert result.t2.high - result.t2.low < 0.02


def test_t2_against_pulse_count_from_a_list_of_t2():
    pulses = np.array([1, 2, 8, 64])
    (scaling,) = fit({"pulses": pulses, "T2 (us)": 3 * pulses ** (2 / 3)}).scalings
    assert (scaling.exponent.value, scaling.t2_at_one) == pytest.approx((2 / 3, 3e-6))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"model": "streched"}, "'stretched'"),
        ({"modle": "power"}, "'model'"),
        ({"fix": {"C": 1}}, "can fix only"),
        ({"fix": {"T2": -1}}, "above 0"),
        ({"fix": {"B": "x"}}, "not a number"),
        ({"unit": "furlong"}, "no unit of time"),
        ({"time_factor": 0}, "above 0"),
        ({"time_factor": "2N"}, "needs a pulse count"),
        ({"signal": 7}, "column 2 'signal'"),
        ({"signal": 1, "time": 1}, "cannot be a signal"),
        ({"shots": 0}, "whole number"),
        ({"shots": 10}, "neither counts"),
        ({"start": 9}, "no row is left"),
        ({"calibration_points": 80}, "leaves none"),
    ],
)
def test_bad_options(flags, words):
    with pytest.raises(InputError, match=words):
        fit((TIME, np.exp(-TIME) + NOISE), **flags)
