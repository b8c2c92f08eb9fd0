"""The models beyond a plain decay, and the drifts that must not pass for one. All data are simulated."""

import re

import numpy as np
import pytest
from fit_tables import holds, said
from support import SAMPLES

from nudd_hw import InputError, fit

DATA = SAMPLES / "simulated-data"
TIME = np.linspace(0, 3, 240)


def noise(size, count=TIME.size, seed=1):
    return np.random.default_rng(seed).normal(0, size, count)


def one(signal, time=TIME, **flags):
    return fit((time, signal), unit="s", **flags)[0]


def suggested_model(result):
    return re.search(r"give --model (\w+)", " ".join(result.warnings))[1]


@pytest.mark.parametrize("name", ["drift_silent.csv", "drift_bound.csv"])
@pytest.mark.parametrize("model", ["auto", "stretched", "exponential"])
def test_noise_with_a_weak_drift_has_no_t2(name, model):
    assert fit(DATA / name, model=model)[0].t2 is None


@pytest.mark.parametrize(
    ("drift", "reason"),
    [(0.05 * (TIME > 1.2), "step near 1.2"), (0.05 * (TIME > 0.4) + 0.02 * TIME, "step"), (0.02 * TIME, "no T2|not")],
)
def test_a_step_or_a_line_has_no_t2(drift, reason):
    result = one(7 + drift + noise(0.01))
    assert result.t2 is None
    assert re.search(reason, result.warnings[0])


def test_random_walks_have_no_t2():
    assert not any(one(7 + np.cumsum(noise(0.01, 60, seed)), TIME[::4]).t2 for seed in range(10))


def test_a_few_clean_points_keep_their_t2():
    time = np.linspace(0, 3, 7)
    assert holds(one(40 + 9 * np.exp(-time) + noise(0.1, 7), time).t2, 1)


@pytest.mark.parametrize("scale", [1, 2000])
def test_a_clean_fall_to_a_fixed_level_has_a_t2_though_it_is_straight_by_row(scale):
    time, sigma = np.array([1, 2, 3, 4, 6, 8, 11, 15]) / 6, np.full(8, 0.006 * scale)
    for seed in (1, 2, 5):
        signal = scale * (0.5 + 0.5 * np.exp(-time) + noise(0.006, 8, seed))
        (result,) = fit((time, signal, sigma), unit="s", fix={"B": 0.5 * scale}).fits
        assert holds(result.t2, 1) and said(result, "only if the setup was stable")


@pytest.mark.parametrize(("start", "end"), [(0.2, -0.2), (0, 0.4)])
def test_a_fixed_level_gives_no_t2_to_a_drift_about_it(start, end):
    for seed in range(5):
        signal = 0.5 + np.linspace(start, end, 30) + noise(0.006, 30, seed)
        assert one(signal, TIME[::8], fix={"B": 0.5}).t2 is None


def test_a_beat_is_a_fringe_with_two_frequencies():
    for model in ("auto", "oscillating"):
        (result,) = fit(DATA / "beat.csv", model=model).fits
        assert (result.model, len(result.frequencies)) == ("oscillating", 2)
        assert holds(result.t2, 20e-6)


@pytest.mark.parametrize("frequencies", [[5], [5, 6.2], [4, 5.6, 7.2]])
def test_a_fringe_gets_as_many_frequencies_as_it_has(frequencies):
    waves = np.cos(2 * np.pi * np.outer(frequencies, TIME)).mean(axis=0)
    result = one(np.exp(-TIME) * waves + noise(0.01))
    assert holds(result.t2, 1)
    assert sorted(each.value for each in result.frequencies) == pytest.approx(frequencies, abs=0.03)


@pytest.mark.parametrize("frequencies", [[1, 3, 5], [0.3, 5], [0.19, 6], [0.15, 5.8, 11.45]])
def test_tones_far_apart_get_their_t2_or_the_flag_that_gives_it(frequencies):
    signal = np.exp(-TIME) * np.cos(2 * np.pi * np.outer(frequencies, TIME)).mean(axis=0) + noise(0.01)
    result = one(signal)
    if result.t2 is None:
        result = one(signal, model=suggested_model(result))
    assert result.model == "oscillating"
    assert holds(result.t2, 1)


@pytest.mark.parametrize("model", ["auto", "envelope"])
def test_the_envelope_of_an_oscilloscopes_echo_train(nudd, model):
    (result,) = nudd("fit", DATA / "tek_echo_train.csv", "--model", model, "--json").json["fits"]
    assert result["model"] == "envelope"
    assert result["t2"]["low"] < 40e-3 < result["t2"]["high"] < 41e-3


def test_a_few_revivals_need_the_flag_that_is_suggested():
    signal = np.exp(-((TIME / 2) ** 2) - 5 * np.sin(np.pi * TIME / 0.75) ** 2) + noise(0.01)
    unasked = one(signal)
    assert unasked.t2 is None
    assert suggested_model(unasked) == "envelope"
    asked = one(signal, model="envelope")
    assert holds(asked.t2, 2)
    assert asked.frequency.value == pytest.approx(1 / 0.75, rel=0.005)


def test_a_shallow_modulation_is_pointed_out():
    signal = np.exp(-TIME) * (1 - 0.15 * np.sin(9 * TIME) ** 2) + noise(0.004)
    assert suggested_model(one(signal)) == "envelope"
    assert holds(one(signal, model="envelope").t2, 1)


def test_a_dip_is_named_where_it_is_and_gets_no_flag():
    result = one(1 - 0.6 * np.exp(-(((TIME - 2) / 0.15) ** 2)) + noise(0.01))
    assert float(re.search(r"turns back near ([\d.]+) s", result.warnings[0])[1]) == pytest.approx(2, abs=0.05)
    assert said(result, "No --model describes it")


@pytest.mark.parametrize(("centre", "width"), [(0.6, 0.25), (0.7, 0.2), (0.8, 0.15), (0.9, 0.2)])
def test_an_early_dip_is_not_drawn_with_slow_cosines(centre, width):
    signal = 1 - 1 / (1 + ((TIME - centre) / width) ** 2) + noise(0.02)
    unasked = one(signal)
    assert unasked.t2 is None
    assert said(unasked, "No --model describes it")
    assert said(one(signal, model="oscillating"), "one dip or peak")


def test_a_triplet_with_a_slow_tone_is_still_a_fringe():
    waves = np.cos(2 * np.pi * np.outer([0.2, 3.8, 4.2], TIME)).mean(axis=0)
    assert holds(one(np.exp(-TIME) * waves + noise(0.01)).t2, 1)


def test_two_exponentials_are_chosen_on_clear_evidence():
    result = one(0.6 * np.exp(-TIME / 0.08) + 0.4 * np.exp(-TIME) + noise(0.004))
    assert result.model == "biexponential"
    assert holds(result.t2, 1)
    assert holds(result.t2_fast, 0.08)
    assert holds(result.fast_share, 0.6)


@pytest.mark.parametrize("power", [0.6, 1, 2])
def test_a_plain_decay_is_offered_no_other_model(power):
    result = one(np.exp(-((2 * TIME) ** power)) + noise(0.004))
    assert result.model in ("exponential", "stretched")
    assert not said(result, "give --model")


@pytest.mark.parametrize("model", ["envelope", "biexponential"])
def test_a_model_that_the_data_do_not_need_falls_back_and_says_so(model):
    result = one(np.exp(-TIME) + noise(0.01), model=model)
    assert result.model == "exponential"
    assert said(result, "decay was fitted")


def test_the_floor_of_a_magnitude_does_not_bias_t2():
    time = np.linspace(0, 8, 2000)
    signal = np.abs(np.exp(-time) + noise(0.1, 2000) + 1j * noise(0.1, 2000, seed=2))
    assert not holds(one(signal, time, model="exponential").t2, 1)
    result = one(signal, time)
    assert result.model == "magnitude"
    assert holds(result.t2, 1)
    assert result.parameters["sigma"] == pytest.approx(0.1, rel=0.05)


def test_a_signed_signal_is_no_magnitude():
    assert said(one(np.exp(-2 * TIME) + noise(0.05), model="magnitude"), "never negative")
    with pytest.raises(InputError, match="can fix only A, T2, p"):
        one(np.exp(-TIME), model="magnitude", fix={"B": 0})


def test_the_command_leads_with_its_answer_within_80_columns(nudd):
    lines = nudd("fit", DATA / "beat.csv").screen.splitlines()
    assert re.fullmatch(r"T2 is 19\.\d+ us \[.*\]\.", lines[0])
    assert max(map(len, lines)) <= 80


def test_a_warning_for_many_series_is_printed_once(nudd, tmp_path):
    columns = np.column_stack([TIME, *(noise(0.01, seed=seed) for seed in range(5))])
    np.savetxt(tmp_path / "flat.csv", columns, delimiter=",", header="t (s),a,b,c,d,e", comments="")
    assert nudd("fit", tmp_path / "flat.csv").err.count("No decay stands out") == 1


def test_warnings_that_differ_only_in_figures_are_shown_once():
    lifetimes = {"a": 3, "b": 3.5, "c": 4}
    results = fit({"t (s)": TIME} | {name: np.exp(-TIME / t2) + noise(0.002) for name, t2 in lifetimes.items()})
    assert repr(results).count("ends too soon") == 1
    assert "These figures are for a;" in repr(results)
    assert len({each.warnings[0] for each in results.fits}) == 3


def test_results_display_themselves_and_become_a_data_frame():
    pytest.importorskip("pandas")
    results = fit(DATA / "beat.csv")
    frame = results.to_pandas()
    assert frame["t2"][0] == results[0].t2.value
    assert frame["frequency_2_low"][0] == results[0].frequencies[1].low
    assert results[0].cells()["T2"] in results[0]._repr_html_()
    assert results[0].cells()["T2"] in results._repr_html_()
