"""What the commands on specs and theory say first, and how their results show in a notebook."""

import pytest
from support import ROOT, SAMPLES

import nudd_hw
from nudd_hw import Spec

SWEEP = {"family": "udd", "order": [3, 5, 2], "duration": ["10 us", "20 us"]}


@pytest.mark.parametrize(
    ("arguments", "answer"),
    [
        (["orders", "--orders", "2,3", "--moos", "X,Y"], "NUDD(2,3) on X, Y has the overall decoupling order 2."),
        (["design", "--moos", "X", "--need", "Z=4"], "The cheapest sequence for Z = 4 is UDD(4) X, with 4 pulses."),
        (["design", "--orders", "3,4"], "The best nesting takes the layers as 2,1, which gives the orders 4,3."),
        (["list"], f"There are {len(list(ROOT.glob('calibrations/*.toml')))} calibrations and "),
        (["compile", SAMPLES / "spec-lab-1.toml"], "CPMG-1 to CPMG-3 on "),
    ],
)
def test_a_command_leads_with_its_answer(nudd, arguments, answer):
    printed = nudd(*arguments)
    assert printed.out.startswith(answer)
    assert max(map(len, printed.screen.splitlines())) <= 80


def test_show_says_what_it_prints_and_leaves_the_file_as_it_is(nudd):
    printed = nudd("show", "transmon")
    assert printed.err.startswith("This is the calibration transmon.")
    assert printed.out.startswith("format = 1")


def test_compile_sums_up_a_sweep(nudd, tmp_path):
    Spec(calibration="transmon", sequence=SWEEP).save(tmp_path / "spec.toml")
    lines = nudd("compile", tmp_path / "spec.toml", "--no-budget").out.splitlines()
    assert lines[0] == "UDD(3) X to UDD(2) X on q0 compiles to 6 schedules of 10 us to 20 us."
    assert [line.split()[0] for line in lines[1:5]] == ["pulses", "3", "5", "2"]
    assert "2.484 us" in lines[4]  # a quarter of 10 us, less half a pulse
    assert lines[-1] == "The decoupling orders of these sequences go from 2 to 5."


def test_schedules_are_a_list_that_displays_itself():
    schedules = nudd_hw.compile_spec(Spec(calibration="transmon", sequence=SWEEP))
    assert isinstance(schedules, list) and schedules == list(schedules) and repr(schedules) == repr(list(schedules))
    assert "6 schedules" in schedules._repr_html_() and "<img" in schedules._repr_html_()
    schedules.clear()
    assert schedules._repr_html_() is None


def test_documents_display_their_values_and_escape_text():
    calibration = nudd_hw.load_calibration("transmon").replace(description="<b>mine</b>")
    assert "&lt;b&gt;mine" in calibration._repr_html_() and "<td>120 us</td>" in calibration._repr_html_()
    assert "<td>sequence.family</td><td>udd</td>" in Spec(calibration=calibration, sequence=SWEEP)._repr_html_()
    assert "<td>kind</td><td>awg</td>" in nudd_hw.load_profile("keysight-33622a")._repr_html_()


def test_results_convert_to_data_frames():
    pytest.importorskip("pandas")
    assert list(nudd_hw.decoupling_orders([2, 3]).to_pandas()["exact"]) == [0, 3, 2, 3]
    assert nudd_hw.best_nesting([3, 4]).to_pandas().iloc[-1][["before", "after"]].tolist() == [3, 5]
    assert nudd_hw.design(["X"], {"Z": 4}).to_pandas()["order of Z"][0] == 4
    assert nudd_hw.load_calibration("transmon").to_pandas()["t1"][0] == pytest.approx(120e-6)
    schedules = nudd_hw.compile_spec(Spec(calibration="transmon", sequence=SWEEP))
    assert list(schedules.to_pandas()["duration"]) == [10e-6, 20e-6] * 3
    assert list(schedules[-1].to_pandas()["start"]) == [5000 - 16, 15000 - 16]
