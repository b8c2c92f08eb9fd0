"""What a playlist and a dry run tell the user, and arguments of the wrong kind."""

import re

import pytest
from awg_bench import FAMILIES, compiled
from support import ROOT

from nudd_hw import Awg, InputError, StandIn, dry_run, pack


@pytest.mark.parametrize("backend", FAMILIES)
def test_data_frames(backend):
    run = dry_run(compiled(backend, ["10 us", "20 us"], compile={"signs": "plus"}))
    playlist = run.playlist
    steps = playlist.to_pandas().groupby("program")
    assert list(steps.duration.sum()) == pytest.approx([p.length / playlist.sample_rate for p in playlist.programs])
    assert list(steps.start.first()) == [-p.lead / playlist.sample_rate for p in playlist.programs]
    levels = run.to_pandas()
    assert list(zip(levels.program, levels.channel, strict=True)) == [(0, 1), (0, 2), (1, 1), (1, 2)]
    assert list(levels.high) == pytest.approx([0.125] * 4, abs=1e-4)
    assert list(levels.rest) == pytest.approx([0] * 4, abs=1e-9)
    assert run.to_dict()["outputs"] == playlist.to_dict()["summary"]["outputs"]


def test_a_rounded_delay_is_shown_with_the_digits_that_differ():
    (warning,) = pack(compiled("keysight-m8190a", qubit={"delay": "1000.02 ns"})).warnings[:1]
    assert "1.00002 us, is played as 12000 samples, 1 us" in warning


def test_the_warning_of_too_few_steps_agrees_with_the_summary():
    playlist = pack(compiled("keysight-33622a", "1 ms", orders=[20, 20]))
    wanted, available = map(int, re.search(r"about (\d+), and it has (\d+)", playlist.warnings[0]).groups())
    assert playlist.summary()["steps"] <= available < wanted


def test_weak_pulses_cost_a_trueform_no_bits():
    calibration = {"qubits": {"q0": {"pi": {"shape": "square", "duration": "20 ns", "amplitude": 20.4 / 8191}}}}
    calibration["awg"] = {"amplitude": "10 V"}
    assert pack(compiled("keysight-33622a", calibration=calibration)).angle_error < 1e-3


def test_the_printed_peak_is_also_given_for_a_high_impedance():
    lines = dict(pack(compiled(FAMILIES[0], bench={"awg": {"high_impedance": True}})).describe())
    assert "peak 125 mV into 50 ohm, 250 mV with high_impedance" in lines["channel 1"]


@pytest.mark.parametrize("wrong", [3.5, "no", [1], {"a": 1}, b"x", object()], ids=lambda value: type(value).__name__)
def test_arguments_of_the_wrong_kind(wrong):
    playlist = pack(compiled(FAMILIES[0]))
    with StandIn(FAMILIES[0]) as stand_in, Awg(stand_in.resource) as awg:
        calls = [
            lambda: pack(wrong),
            lambda: dry_run(wrong),
            lambda: dry_run(playlist, progress=wrong),
            lambda: StandIn(wrong),
            lambda: Awg(wrong),
            lambda: Awg(stand_in.resource, wrong),
            lambda: Awg(stand_in.resource, leave_armed=wrong),
            lambda: Awg(stand_in.resource, timeout=[wrong]),
            lambda: Awg(stand_in.resource, visa_library=[wrong]),
            lambda: awg.upload(wrong),
            lambda: awg.upload(playlist, name=[wrong]),
            lambda: awg.upload(playlist, overwrite=wrong),
            lambda: playlist.render(wrong),
            lambda: playlist.plot(wrong),
        ]
        for call in calls:
            with pytest.raises(InputError):
                call()
        assert not stand_in.instrument.log


def test_a_notebook_shows_the_answer_and_the_warnings_as_text():
    bench = {"markers": {"<b>gate": {"kind": "trigger"}}}
    run = dry_run(compiled("keysight-33622a", bench=bench))
    for result, answer in ((run, "The dry run passed"), (run.playlist, "has room for 1 program.")):
        page = result._repr_html_()
        assert page.index(answer) < page.index("Warning: the pulses on channel 1") < page.index("<table>")
        assert "&lt;b&gt;gate" in page and "<b>" not in page


def test_the_command_leads_with_its_answer(nudd):
    spec = ROOT / "tests/backends/awg/specs/vxi11-length.toml"
    with StandIn(FAMILIES[0]) as stand_in:
        for flags, answer in [
            (["--dry-run"], "The dry run passed: a stand-in AWG5208 played 1 program as scheduled.\n"),
            ([], "Uploaded and verified 1 program. The outputs are off;"),
            (["--arm"], "Uploaded and verified 1 program. The outputs are ON,"),
            (["--stop"], "The outputs are off.\n"),
        ]:
            outcome = nudd("upload", spec, "--resource", stand_in.resource, *flags)
            assert outcome.out.startswith(answer)
            assert max(map(len, outcome.screen.splitlines())) <= 80
