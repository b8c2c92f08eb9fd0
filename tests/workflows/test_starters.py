"""A newcomer's first minutes: `nudd new`, and then the commands that it names."""

import math
import re
import shlex

import pytest
from support import device, make_spec

import nudd_hw
from nudd_hw.response.free_decay import free_decay_time
from nudd_hw.workflows.starter import STARTERS


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def next_command(outcome):
    assert outcome.code == 0, outcome.screen
    assert "warning" not in outcome.screen.lower()
    assert max(map(len, outcome.screen.splitlines())) <= 80
    program, *arguments = shlex.split(outcome.screen.splitlines()[-1])
    assert program == "nudd"
    return arguments


@pytest.mark.parametrize("qubit", STARTERS)
def test_a_starter_succeeds_with_no_warning(nudd, tmp_path, qubit):
    run = nudd(*next_command(nudd("new", "my lab", "--qubit", qubit)), "--workers", 1)
    answer = run.out.splitlines()[0]
    assert float(re.search(r"T2 is .*: ([\d.]+) times the .* of a free decay", answer)[1]) > 5
    assert ("shows order 2, as theory predicts" in answer) == (qubit == "trapped-ion")
    report = (tmp_path / "my lab/out/report.html").read_text("utf-8")
    assert f'<p class="answer">{answer}</p>' in report
    assert "warning" not in report.partition("<body>")[2].lower()
    assert nudd(*next_command(run)).code == 0


@pytest.mark.parametrize("qubit", STARTERS)
def test_every_setting_that_is_off_can_be_turned_on(qubit):
    paths = nudd_hw.write_starter(qubit=qubit)
    for path in paths:
        text = path.read_text("utf-8")
        assert max(map(len, text.splitlines())) <= 80
        path.write_text(re.sub(r"(?m)^( *)# (?=\w+ = |\{)", r"\1", text), "utf-8")
    assert nudd_hw.compile_spec(paths[0])


def test_an_unknown_kind_is_refused_before_anything_is_written(nudd, tmp_path):
    refused = nudd("new", "lab", "--qubit", "nv-center")
    assert refused.code == 2 and "Did you mean 'nv-centre'?" in refused.err
    assert not list(tmp_path.iterdir())


def free_time(noise, moos=("X",)):
    spec = make_spec(moos, [2], noise=noise)
    return free_decay_time(nudd_hw.compile_spec(spec)[0], spec.noise)


def test_the_free_decay_is_that_of_the_closed_forms():
    assert free_time({"t1": "50 us"}) == pytest.approx(100e-6, rel=1e-3)
    assert free_time({"spectra": [{"rms": 1e5, "cutoff": 1}]}) == pytest.approx(1 / (2**0.5 * math.pi * 1e5), rel=1e-3)
    # Kubo's formula, for noise whose correlation falls as exp(-rate t).
    rate, rms = math.tau * 5e4, math.tau * 3e4
    x = rate * free_time({"spectra": [{"shape": "lorentzian", "rms": 3e4, "width": 5e4}]})
    assert (rms / rate) ** 2 * (x - 1 + math.exp(-x)) == pytest.approx(1, rel=2e-3)


def test_there_is_no_free_decay_time_where_the_formula_does_not_hold():
    assert free_time({}) is None
    assert free_time({"t2": "1 ms"}, moos=["XX"]) is None
    assert free_time({"spectra": [{"axis": "x", "rms": 1e5, "cutoff": 1}]}) is None


def sweep_spec(start, stop, **tables):
    duration = {"start": start, "stop": stop, "points": 10, "scale": "log"}
    return nudd_hw.Spec(
        calibration=device(20),
        sequence={"moos": ["X"], "orders": [2], "duration": duration},
        experiment={"states": ["+x"]},
        emulate={"engine": "numpy"},
        **tables,
    )


def test_a_sequence_that_gains_nothing_is_not_praised():
    result = nudd_hw.run(sweep_spec("5 us", "200 us", noise={"t2": "50 us"}))
    assert result.summary.answer.endswith("about the same as the 50 us of a free decay.")
    assert "No order is visible" in result.summary.remarks[-1]
    assert "Markovian" in result.fits[0].warnings[0]


def test_a_sweep_that_misses_an_order_which_could_show_keeps_its_warning():
    result = nudd_hw.run(sweep_spec("170 ms", "400 ms", noise={"spectra": [{"rms": 60, "cutoff": 1}]}))
    assert result.fits[0].t2 and not result.fits[0].order
    assert any("no order is visible" in warning for warning in result.warnings)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_run_warns_once_of_signs_that_lose(nudd, flags):
    spec = sweep_spec("20 ms", "260 ms", noise={"spectra": [{"rms": 60, "cutoff": 1}]})
    spec.replace(calibration=device(10_000)).save("spec.toml")
    assert nudd("run", "spec.toml", "--workers", 1, *flags).err.count('Set signs = "plus"') == 1


def test_emulate_leads_with_a_sentence_and_shows_a_terminal_a_table(nudd, monkeypatch):
    sweep_spec("5 us", "50 us", noise={"t2": "50 us"}).save("spec.toml")
    piped = nudd("emulate", "spec.toml", "--workers", 1)
    assert re.match(
        r"Simulated 1 series: for \+x, the survival goes from 0.95\d+ at 5 us to 0.68\d+ at 50 us", piped.err
    )
    assert piped.out.startswith("# format: 1")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    shown = nudd("emulate", "spec.toml", "--workers", 1)
    assert shown.out.split()[:4] == ["series", "time", "quantity", "value"]
    assert max(map(len, shown.screen.splitlines())) <= 80
