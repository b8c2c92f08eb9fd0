"""`nudd upload --dry-run` passes right programs, and fails those with one planted error."""

import re
from dataclasses import replace

import pytest
from controller_bench import BACKENDS, DRAG, QDD, SQUARE, bench, sweep
from support import ROOT

from nudd_hw import InputError, NuddError, load_profile, run_controller
from nudd_hw.backends.controllers import layout as layout_module
from nudd_hw.backends.controllers.pulse_streamer import client
from nudd_hw.backends.controllers.pulse_streamer.steps import streamer_program
from nudd_hw.backends.controllers.qblox import checker
from nudd_hw.backends.controllers.qblox.program import qblox_program
from nudd_hw.backends.controllers.zurich import experiment
from nudd_hw.backends.controllers.zurich.signals import zurich_layout
from nudd_hw.workflows.controller import dry_run_controller

EXAMPLES = [
    pytest.param(name, marks=getattr(pytest.mark, name.replace("-", "_")))
    for name in ("qblox", "zurich", "pulse-streamer")
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_passes_and_leaves_no_file(nudd, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = nudd("upload", ROOT / f"examples/{name}.toml", "--dry-run", "--json").json
    assert (result["verified"], result["armed"], result["warnings"]) == (True, False, [])
    assert result["shots"] >= 1000 and result["playback_error"] <= 3
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_window_of_10_s_is_played_back(backend):
    frequency = "10.1 MHz" if backend == "pulse-streamer" else "100.1 MHz"
    calibration = {**bench(intermediate_frequency=frequency), "markers": {}}
    assert dry_run_controller(sweep(backend, calibration, {**QDD, "duration": "10 s"}, states=["+x"])).error <= 3


@pytest.mark.parametrize("backend", [BACKENDS[0], BACKENDS[3]])
def test_two_qubits_with_z_pulses_and_their_own_readouts(backend):
    chains = {"q0": {"intermediate_frequency": "50 MHz"}, "q1": {"intermediate_frequency": "-70 MHz"}}
    second = {"q1": {"pi": DRAG, "z": SQUARE, "readout": {"amplitude": 0.2, "duration": "1.2 us"}}}
    calibration = bench(z=SQUARE, readout={"amplitude": 0.1}, qubits=second, controller={"readout": chains})
    if backend == "qblox-qcm":
        calibration["controller"]["wait_for_trigger"] = True
        calibration["markers"]["idle_high"] = {"kind": "blanking", "channel": 6, "invert": True}
    schedules = sweep(backend, calibration, {**QDD, "moos": ["XX", "ZI"]}, states=["+x", "+z"], z="calibrated")
    run = dry_run_controller(schedules)
    assert "matches the schedules" in repr(run) and "q0/z" in run._repr_html_()


def longer_wait(text):
    return re.sub(r"(play \d+,\d+,)(\d+)", lambda found: f"{found[1]}{int(found[2]) + 1}", text, count=1)


def moved_edge(text):
    """The first gate is 1 ns longer, and the wait after it 1 ns shorter."""
    pattern = r"(set_mrk 1\s+upd_param )(\d+)(\s+set_mrk 0\s+upd_param )(\d+)"
    return re.sub(pattern, lambda found: f"{found[1]}{int(found[2]) + 1}{found[3]}{int(found[4]) - 1}", text, count=1)


def damaged(number, change):
    program = qblox_program(sweep("qblox-qcm", bench(readout={"amplitude": 0.1}), states=["+x"]), 2)
    parts = list(program.sequencers)
    sequence = parts[number].sequence
    assert change(sequence["program"]) != sequence["program"]
    parts[number] = replace(parts[number], sequence={**sequence, "program": change(sequence["program"])})
    return replace(program, sequencers=tuple(parts))


@pytest.mark.qblox
@pytest.mark.parametrize(
    ("number", "change", "message"),
    [
        (0, longer_wait, "q0 is wrong at tick"),
        (0, lambda text: re.sub(r"play \d+,\d+,", "wait ", text, count=1), "does not play all"),
        (0, lambda text: re.sub(r"play \d+,", "play 99,", text, count=1), "INDEX_INVALID"),
        (1, lambda text: text.replace("acquire 0,R1,", "wait "), "acquisition of q0 is wrong"),
        (2, moved_edge, "markers/scope is wrong at tick 40 of schedule 0"),
    ],
)
def test_a_damaged_qblox_program_fails(number, change, message):
    with pytest.raises(NuddError, match=message):
        checker.simulate(damaged(number, change))


@pytest.mark.qblox
def test_what_qbloxs_assembler_refuses_fails():
    with pytest.raises(NuddError, match="assembler refuses the program of q0"):
        checker.assemble(damaged(0, lambda text: text.replace("reset_ph", "reset_phase")))


@pytest.mark.qblox
def test_an_assembler_that_does_not_start_is_named_with_its_remedy(nudd, monkeypatch):
    """As in qblox-instruments 1.4.1 on a glibc before 2.38, every program fails with these words alone."""
    from qblox_instruments import Cluster, ClusterType

    def fail(*_):
        """The library needs a docstring here."""
        raise RuntimeError("Assembly failed.")

    monkeypatch.setattr(Cluster, "_set_sequencer_program", fail)
    result = nudd("upload", ROOT / "examples/qblox.toml", "--dry-run", "--json").json
    assert result["checker"] == "q1simulator alone"
    assert re.search(r"only q1simulator.*glibc 2\.38.*qblox-instruments==1\.1\.1", result["warnings"][0])
    cluster = Cluster("no_assembler", dummy_cfg={2: ClusterType.CLUSTER_QCM})
    with pytest.raises(NuddError, match=r"^a dummy cluster cannot load.*glibc 2\.38"):
        run_controller(sweep("qblox-qcm"), cluster)
    cluster.close()


@pytest.mark.zurich
@pytest.mark.parametrize("backend", ["zurich-hdawg", "zurich-shfsg", "zurich-shfqc"])
@pytest.mark.parametrize("path", ["q0/drive", "markers/scope"])
def test_a_zurich_line_that_is_one_sample_late_fails(backend, path, monkeypatch):
    delay = experiment._SectionWriter._delay
    late = iter([1])
    monkeypatch.setattr(
        experiment._SectionWriter,
        "_delay",
        lambda self, own, ticks: delay(self, own, ticks + (own == path and next(late, 0))),
    )
    with pytest.raises(NuddError, match="is wrong at tick"):
        dry_run_controller(sweep(backend))


@pytest.mark.zurich
def test_a_zurich_drag_pulse_of_the_wrong_sign_fails(monkeypatch):
    monkeypatch.setattr(experiment, "laboneq_samples", layout_module.line_samples)
    with pytest.raises(NuddError, match="q0 is wrong at tick"):
        dry_run_controller(sweep("zurich-shfsg"))


@pytest.mark.zurich
def test_pulses_beyond_an_shfs_memory_are_refused_and_the_remedy_works():
    calibration = {**bench({"shape": "gaussian", "duration": "5 us", "amplitude": 0.5}), "markers": {}}
    sequence = {**QDD, "orders": [4, 4], "duration": ["1.2345 ms", "2.0071 ms"]}
    with pytest.raises(InputError, match=r"wave memory \(.* over a maximum of 196\.6 kSa\).*alignment = 16"):
        dry_run_controller(sweep("zurich-shfsg", calibration, sequence, signs="alternate"))
    aligned = load_profile("zurich-shfsg").replace(alignment=16)
    assert dry_run_controller(sweep(aligned, calibration, sequence, signs="alternate")).error <= 1


def test_too_many_instructions_name_a_duration_whose_cycles_repeat():
    """LabOne Q takes half a minute to refuse this sweep, so its words are given here."""
    said = "To circumvent this, ...\nContext:\nCompiler Error: program is too large, maximum is 16384\n"
    sequence = {"family": "xy8", "cycles": 1000, "duration": "1.2345678 ms"}
    message = experiment._refusal(said, zurich_layout(sweep("zurich-hdawg", sequence=sequence), 1))
    assert "HDAWG: program is too large, maximum is 16384" in message and "circumvent" not in message
    (schedule,) = sweep("zurich-hdawg", sequence={**sequence, "duration": re.search(r"use (\S+ ms)", message)[1]})
    starts = schedule.table["start"]
    assert set(starts[8:] - starts[:-8]) == {2976}


@pytest.mark.pulse_streamer
@pytest.mark.parametrize("step", [1, 3])
def test_a_streamer_step_that_is_one_nanosecond_late_fails(step):
    program = streamer_program(sweep("pulse-streamer", bench(SQUARE)), None)
    ticks = program.ticks.copy()
    ticks[step] += 1
    with pytest.raises(NuddError, match=r"is wrong at tick|does not play all"):
        client.largest_error(program.layout, client.as_sequence(replace(program, ticks=ticks)))
