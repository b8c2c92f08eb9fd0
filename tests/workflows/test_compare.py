import json

import numpy as np
import pytest
from support import ROOT, device, make_spec

import nudd_hw
from nudd_hw import InputError, compare
from nudd_hw.spec.sequence import Sequence
from nudd_hw.workflows.compare.candidates import candidates
from nudd_hw.workflows.paired import Contest

INPUTS = ROOT / "tests" / "workflows" / "specs"
SHARP = {"spectra": [{"cutoff": 1e5, "rms": 2e4}]}


def spec_with(noise, orders=(6,), duration=1e-5, realizations=24, **keys):
    keys = {"experiment": {"states": ["+x"]}, "emulate": {"engine": "numpy", "realizations": realizations}, **keys}
    return make_spec(["X", "Y"][: len(orders)], orders, duration, width=4, noise=noise, **keys)


def test_udd_wins_under_a_sharp_cutoff():
    result = compare(spec_with(SHARP), ["free", "hahn", "cpmg-6"])
    assert [entry.name for entry, _ in result.ranking()][:2] == ["UDD(6) X", "CPMG-6"]
    assert result.verdict.startswith("NUDD wins at 10 us")
    assert result.causes.from_timing > 10 * result.causes.from_passes
    assert result.verdict.endswith("Run UDD(6) X at 10 us: it loses least.")


def test_says_when_nudd_loses():
    """A line at the first peak of UDD's filter function lies below that of CPMG."""
    line = {"spectra": [{"shape": "table", "table": [[1.9e5, 0], [2e5, 1], [2.1e5, 0]], "rms": 1e4}]}
    result = compare(spec_with(line), ["cpmg-6"])
    assert result.duels()[0].outcome == "loses"
    assert "NUDD loses" in result.verdict
    assert "CPMG-6" in result.verdict


def test_markovian_noise_gives_a_tie_and_its_t2():
    sweep = {"start": 1e-5, "stop": 3e-4, "points": 8}
    result = compare(spec_with({"t2": 1e-4}, duration=sweep), ["xy8"])
    assert {duel.outcome for duel in result.duels()} == {"ties"}
    assert [entry.t2.value for entry in result.entries] == pytest.approx([1e-4] * 2, rel=0.01)
    assert "T2" in result.tables()[0].header
    assert "<img" in result._repr_html_()


def test_losses_are_the_emulator_s():
    spec = spec_with({"flip_error": 0.01, "t1": 1e-3}, experiment={})
    [point] = compare(spec, []).entries[0].points
    losses = [1 - row.value for row in nudd_hw.emulate(spec).rows]
    assert (point.loss, point.worst) == pytest.approx((sum(losses) / 3, max(losses)))


def test_baselines_get_the_passes_only_on_request():
    spec = spec_with({"flip_error": 0.02}, experiment={"states": ["+z"]}, compile={"signs": "robust"})
    plain, tuned = (compare(spec, ["cpmg-6"], tune_baselines=tune) for tune in (False, True))
    assert [result.duels()[0].outcome for result in (plain, tuned)] == ["wins", "ties"]
    assert "The whole win comes from the passes" in plain.verdict
    assert plain.recommended == "CPMG-6 with the same passes"


def test_sequences_that_do_not_fit_are_named():
    result = compare(spec_with({"t1": 1e-3}, (2,), [1e-7, 1e-6]), ["cpmg-64", "cpmg-1000"])
    assert [len(entry.points) for entry in result.entries] == [2, 1]
    assert "CPMG-64 fits only 1 of the 2" in result.notes[0]
    assert "CPMG-1000 is left out" in result.notes[1]


def test_default_set_buys_no_win_with_pulses():
    found = candidates(Sequence(moos=["X", "Y"], orders=[4, 4]), ("q0",), None)
    assert {sequence.family for sequence in found} == {"nudd", "free", "hahn", "cpmg", "xy4", "xy8", "cdd", "ur"}
    assert max(sequence.pulse_times for sequence in found if sequence.family == "nudd") == 24
    for family in ("cpmg", "xy4", "xy8", "cdd", "ur"):
        assert max(sequence.pulse_times for sequence in found if sequence.family == family) >= 24


def test_baselines_are_staggered_on_coupled_qubits():
    """Any sequence that treats the qubits differently decouples ZZ, so NUDD has no win to claim for that."""
    noise = {"couplings": [{"qubits": ["q0", "q1"], "zz": 1e4}], "t2": 1e-3}
    spec = make_spec(["IX", "XI"], [2, 2], calibration=device(4, 4), noise=noise, emulate={"engine": "numpy"})
    result = compare(spec, ["xy4", "xy8", "cpmg-8"])
    [duel], losses = result.duels(), {entry.name: point.loss for entry, point in result.ranking()}
    assert (duel.outcome, duel.settled) == ("ties", True)
    assert duel.baseline.endswith("staggered")
    assert losses["XY4"] > 2 * losses["XY4 staggered"]
    assert sum("XY4, XY8, CPMG-8 cannot touch ZZ" in note for note in result.notes) == 1


def test_the_calibration_s_coupling_gives_a_tie_with_the_default_baselines():
    result = compare(INPUTS / "compare-zz.toml")
    losses = {entry.name: point.loss for entry, point in result.ranking()}
    assert result.duels()[0].outcome == "ties"
    assert losses["XY4 staggered"] == pytest.approx(4.75e-2, rel=0.01)
    assert {"XY8 staggered", "CPMG-8 staggered"} <= losses.keys()


def test_a_staggered_moos_keeps_its_colours_at_other_orders():
    sequence = {"moos": ["XI", "IX"], "orders": [4, 4], "stagger": True, "qubits": "all", "duration": "20 us"}
    spec = nudd_hw.Spec(calibration="two-transmons", sequence=sequence, emulate={"engine": "numpy"})
    assert all(entry.name.endswith("staggered") for entry in compare(spec, ["nudd-2,2"]).entries)


@pytest.mark.parametrize("draws", [1, 2])
def test_one_or_two_draws_settle_nothing(draws):
    spec = nudd_hw.load_spec(INPUTS / "compare-one-draw.toml")
    result = compare(spec.replace(emulate=spec.emulate.replace(realizations=draws)), ["cpmg-4"])
    assert (result.duels()[0].outcome, result.duels()[0].settled) == ("ties", False)
    assert result.verdict.startswith("Not settled")
    assert "Remove the key" in result.notes[-1]


def test_without_a_number_of_draws_it_draws_until_settled():
    spec = nudd_hw.load_spec(INPUTS / "compare-one-draw.toml")
    result = compare(spec.replace(emulate={"engine": "numpy"}), ["cpmg-4"])
    [duel] = result.duels()
    assert (duel.outcome, duel.ratio) == ("loses", pytest.approx(0.857, rel=0.02))
    assert result.verdict.endswith("Run CPMG-4 at 20 us: it loses least.")


def test_a_wide_gap_is_not_too_close_to_call():
    spec = nudd_hw.load_spec(INPUTS / "compare-tie.toml")
    [duel] = compare(spec.replace(emulate=spec.emulate.replace(accuracy=0.03)), ["xy8", "udd-8"]).duels()
    assert (duel.outcome, 1 / duel.ratio) == ("loses", pytest.approx(5.6, rel=0.1))


def test_shared_errors_cancel_in_a_difference():
    losses = {"a": 1.0, "b": 1.1}
    shared = Contest(losses, {"a": np.array([0.5, 0.0]), "b": np.array([0.5, 0.01])})
    apart = Contest(losses, {"a": np.array([0.5, 0.0]), "b": np.array([0.0, 0.5])})
    assert shared.difference("a", "b")[:2] == ("wins", True)
    assert apart.difference("a", "b")[:2] == ("ties", False)


def test_a_side_wins_only_against_all_of_the_other():
    errors = {"ours": np.zeros(1), "known": np.zeros(1), "uncertain": np.ones(1)}
    contest = Contest({"ours": 1.0, "known": 2.0, "uncertain": 2.1}, errors)
    assert contest.between(["ours"], ["known"]).outcome == "wins"
    assert contest.between(["ours"], ["known", "uncertain"])[:2] == ("ties", False)
    assert contest.between(["known", "uncertain"], ["ours"])[:2] == ("ties", False)


def test_custom_sequences_with_one_label_both_take_part():
    listed = [{"family": "custom", "times": [first, 0.75], "phases": [0, 0]} for first in (0.25, 0.3)]
    result = compare(spec_with({"detuning": 1e4}), listed)
    assert len(set(result.to_pandas()["sequence"])) == 3


def test_a_sweep_of_the_pulse_count_is_refused():
    spec = spec_with(SHARP).replace(sequence={"family": "xy8", "cycles": [1, 2], "spacing": "1 us"})
    with pytest.raises(InputError, match="cycles = 1"):
        compare(spec)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("xy9", "Did you mean"),
        ("cpmg", "needs `order`"),
        ("cpmg-2,2", "one number"),
        ("qdd-4", "like qdd-4,4"),
        ("udd-0", "orders"),
        ({"family": "xy4", "duration": 1}, "without a duration"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(InputError, match=message):
        compare(spec_with(SHARP), [name])


def test_command(nudd, tmp_path):
    spec_with({"flip_error": 0.01, "t2": 1e-3}, (2, 2), experiment={}).save(path := tmp_path / "spec.toml")
    arguments = ["compare", path, "--workers", 1, "--sequence", "XY4x2", "--sequence", "udd-8"]
    printed = nudd(*arguments, "--json", "--out", tmp_path / "out").json
    assert printed == json.loads((tmp_path / "out" / "comparison.json").read_text())
    assert printed["verdict"].replace("'", "&#39;") in (tmp_path / "out" / "comparison.html").read_text()
    assert (tmp_path / "out" / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert printed["verdict"] in nudd(*arguments).out
    sample = json.loads((ROOT / "tests" / "samples" / "comparison-1.json").read_text())
    assert sample.keys() <= printed.keys()
    assert sample["ranking"] == printed["ranking"]
    assert sample["sequences"][0]["points"][0] == pytest.approx(printed["sequences"][0]["points"][0])
    refused = nudd("compare", ROOT / "examples" / "ideal.toml", "--workers", 1)
    assert (refused.code, "real pulses" in refused.err) == (2, True)


def test_a_notebook_shows_the_warnings():
    spec = nudd_hw.Spec(
        calibration="trapped-ion", sequence={"family": "xy4", "duration": "1 ms"}, emulate={"engine": "numpy"}
    )
    assert "There is no [noise]" in nudd_hw.compare(spec, ["free"])._repr_html_()
