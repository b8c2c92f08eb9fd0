"""Limits, refusals and the size of programs. None of this needs a maker's software."""

import json
import math
import re

import numpy as np
import pytest
from controller_bench import DRAG, QDD, SCOPE, SQUARE, bench, sweep, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from nudd_hw import (
    InputError,
    NuddError,
    Profile,
    Spec,
    compile_spec,
    export,
    extras,
    to_laboneq,
    to_pulse_streamer,
    to_qblox,
)
from nudd_hw.backends.controllers.qblox.loops import Loop, find_loops
from nudd_hw.backends.export import check_backend


def run_q1asm(program):
    """The tick of each `play` and of the `stop`, by the rules in Qblox's documentation."""
    lines = [
        re.fullmatch(r"(?:(\w+):)?\s*(\w+) ?(\S*)\s*", line.split("#")[0]).groups() for line in program.splitlines()
    ]
    labels = {f"@{line[0]}": number for number, line in enumerate(lines)}
    registers, plays, tick, at = {}, [], 0, 0
    while lines[at][1] != "stop":
        _, name, arguments = lines[at]
        arguments, at = arguments.split(","), at + 1
        if name == "move":
            registers[arguments[1]] = labels.get(arguments[0]) or int(arguments[0])
        elif name == "jmp":
            at = labels.get(arguments[0]) or registers[arguments[0]]
        elif name == "loop":
            registers[arguments[0]] -= 1
            at = labels[arguments[1]] if registers[arguments[0]] else at
        elif name in ("play", "wait", "upd_param", "wait_sync", "wait_trigger"):
            assert 4 <= int(arguments[-1]) <= 65_535
            plays += [tick] if name == "play" else []
            tick += int(arguments[-1])
    return np.array(plays), tick


def starts_of(schedule):
    return schedule.table["start"] - schedule.table["start"][0]


GAP = st.one_of(
    st.integers(0, 20),
    st.builds(sum, st.tuples(st.sampled_from([65_000, 65_535, 130_000, 260_000]), st.integers(-60, 520))),
)


@given(st.lists(st.tuples(st.lists(GAP, min_size=1, max_size=4), st.integers(1, 9)), min_size=1, max_size=3))
def test_qblox_waits_and_loops_keep_every_pulse_on_its_tick(runs):
    gaps = []
    for pattern, repeats in runs:
        gaps += pattern * repeats
    (schedule,) = with_gaps("qblox-qcm", bench(), gaps, phases=[0.0])
    plays, _ = run_q1asm(to_qblox(schedule)["q0"]["program"])
    assert (plays - plays[0]).tolist() == starts_of(schedule).tolist()


@given(st.lists(st.tuples(st.lists(st.integers(0, 2), max_size=5), st.integers(1, 30)), max_size=4))
def test_loops_unroll_to_their_steps_and_leave_the_processor_time(runs):
    slack, steps = [0, 20, 1000], []
    for pattern, repeats in runs:
        steps += pattern * repeats
    unrolled = []
    for item in find_loops(steps, slack):
        assert not isinstance(item, Loop) or sum(slack[step] for step in item.body) >= 64
        unrolled += list(item.body) * item.repeats if isinstance(item, Loop) else [item]
    assert unrolled == steps


@pytest.mark.parametrize(
    "sequence",
    [{**QDD, "orders": [4, 4], "duration": "10 s"}, {"family": "xy8", "cycles": 1000, "duration": "1.001 ms"}],
)
def test_qblox_long_windows_and_many_cycles_take_few_instructions(sequence):
    (schedule,) = sweep("qblox-qcm", bench(), sequence, states=["+x"])
    program = to_qblox(schedule)["q0"]["program"]
    plays, _ = run_q1asm(program)
    assert (plays - plays[0]).tolist() == starts_of(schedule).tolist()
    assert program.count("\n") < 130


def test_qblox_holds_50_durations_in_all_six_states_and_all_its_sequencers_end_together():
    sequence = {**QDD, "orders": [4, 4], "duration": list(np.linspace(0.2e-3, 10e-3, 50))}
    calibration = bench(markers={"switch": {"kind": "blanking", "channel": 2}})
    sequences = to_qblox(
        sweep("qblox-qcm", calibration, sequence, states=["+x", "-x", "+y", "-y", "+z", "-z"]), shots=2
    )
    assert len({run_q1asm(sequence["program"])[1] for sequence in sequences.values()}) == 1
    assert max(sequence["program"].count("\n") for sequence in sequences.values()) <= 16_384


def test_qblox_plays_once_without_shots_and_waits_only_if_asked():
    once = to_qblox(sweep("qblox-qcm"))["q0"]["program"]
    assert len(run_q1asm(once)[0]) == 8 and "wait_trigger" not in once
    again = to_qblox(sweep("qblox-qcm", bench(controller={"wait_for_trigger": True})), shots=3)["q0"]["program"]
    assert len(run_q1asm(again)[0]) == 24
    assert again.index("wait_sync") < again.index("wait_trigger 15,") < again.index("play")


def test_qubits_rest_for_five_t1_between_shots_unless_told_otherwise():
    def period(**controller):
        calibration = {"qubits": {"q0": {"pi": DRAG, "t1": "100 us"}}, "controller": controller}
        plays, _ = run_q1asm(to_qblox(sweep("qblox-qcm", calibration, states=["+z"]), shots=2)["q0"]["program"])
        return plays[8] - plays[0]

    assert period() - period(reset_time="20 us") == 480_000


def test_compile_writes_the_specs_shots_and_a_file_for_each_sequencer(nudd, tmp_path):
    assert nudd("compile", ROOT / "examples/qblox.toml", "--no-budget", "--out", tmp_path).code == 0
    parts = json.loads((tmp_path / "sequencers.json").read_text())["sequencers"]
    assert [part["file"] for part in parts] == ["qblox-q0.json", "readout-q0.json", "marker-scope.json"]
    assert "move 1000,R0" in json.loads((tmp_path / "qblox-q0.json").read_text())["program"]
    assert nudd("compile", ROOT / "examples/qblox.toml", "--no-budget", "--out", tmp_path).code == 0


def test_a_qubits_name_cannot_lead_out_of_the_folder(tmp_path):
    paths = export(sweep("qblox-qcm", {"qubits": {"../q": {"pi": DRAG}}}), tmp_path / "out")
    assert {path.parent for path in paths} == {tmp_path / "out"}


def streamer_steps(schedules, folder):
    export(schedules, folder)
    return json.loads((folder / "pulse-streamer.json").read_text())


def test_the_streamer_splits_waits_that_outlast_its_counter(tmp_path):
    (schedule,) = with_gaps("pulse-streamer", bench(SQUARE), [10**10])
    durations = [step[0] for step in streamer_steps([schedule], tmp_path)]
    assert max(durations) < 2**32 and sum(durations[1:-2]) == 10**10 and len(durations) == 6


def test_the_streamer_applies_the_mixer_and_idles_at_its_offsets_and_inverted_levels(tmp_path):
    mixer = {"gain": 1.1, "skew": "10 deg", "offset_i": "20 mV", "offset_q": "-10 mV"}
    calibration = bench(SQUARE, mixer=mixer, markers={"scope": {**SCOPE, "channel": 0, "invert": True}})
    steps = streamer_steps(with_gaps("pulse-streamer", calibration, [80]), tmp_path)
    skew = math.radians(10)
    assert [step[:2] for step in steps[:3]] == [[40, []], [80, [0]], [40, [0]]]
    wanted = [[0.52, -0.01], [0.02, -0.01], [0.02 + 0.5 * math.tan(skew), 0.55 / math.cos(skew) - 0.01], [0.02, -0.01]]
    assert np.array([step[2:] for step in steps]) == pytest.approx(np.array(wanted), abs=1e-6)


def test_an_analog_delay_of_any_nanoseconds_moves_the_digital_outputs(tmp_path):
    steps = streamer_steps(with_gaps("pulse-streamer", bench(SQUARE, delay="-3 ns"), [80]), tmp_path)
    assert [step[:3] for step in steps[:3]] == [[8, [], 0.0], [3, [], 0.5], [37, [1], 0.5]]


LONG_GAUSSIAN = {"shape": "gaussian", "duration": "20 us", "amplitude": 0.5}
READ = {"readout": {"amplitude": 0.6}}
SWITCHES = {"phase_switches": [{"phase": "0 deg", "channel": 4}, {"phase": "90 deg", "channel": 5}]}
COUNTER = {"kind": "readout", "channel": 2, "duration": "100 ns"}
TWO = {"sequence": {**QDD, "moos": ["XX", "YY"]}, "states": ["+x"]}
SECOND = {"q1": {"pi": DRAG, "readout": {"amplitude": 0.1}}}
TOLD_APART = {"readout": {"q0": {"threshold": 1}, "q1": {"threshold": 1}}}

REFUSED = [
    ("qblox-qcm", bench(LONG_GAUSSIAN), {"sequence": {**QDD, "duration": "2 ms"}}, "holds 16,384 in 1,024.*shorter"),
    (
        "qblox-qcm",
        bench(),
        {"sequence": {"moos": ["X", "Y"], "orders": [150, 150], "duration": "10 s"}},
        "16,384 instr",
    ),
    ("qblox-qcm", bench(intermediate_frequency="501 MHz"), {}, "beyond the 500 MHz"),
    ("qblox-qcm", bench(channels=[4, 5]), {}, "two QCMs"),
    ("qblox-qcm", bench(channels=[1]), {}, "Q part"),
    ("qblox-qcm", {**bench(), "awg": {"max_voltage": "0.5 V"}}, {}, "above awg.max_voltage"),
    ("qblox-qcm", bench(markers={"scope": {**SCOPE, "duration": "5 ns"}}), {}, "5 ns apart.*needs 8 ns"),
    ("qblox-qcm", bench(markers={"scope": {**SCOPE, "channel": 0}}), {}, "no digital output 0"),
    ("qblox-qcm", bench(markers={"scope": {**SCOPE, "marker": 2}}), {}, "Remove `marker`"),
    ("qblox-qcm", bench(**READ, qubits={"q1": {"pi": DRAG, **READ}}), TWO, "add up to 1.2"),
    ("qblox-qcm", bench(**READ, qubits={"q1": {"pi": DRAG}}), TWO, "q1.readout.amplitude is missing"),
    ("qblox-qcm", bench(**READ, qubits=SECOND, controller=TOLD_APART), TWO, "cannot be told apart"),
    ("zurich-shfqc", bench(**READ, qubits=SECOND, controller=TOLD_APART), TWO, "cannot be told apart"),
    ("qblox-qcm", bench(controller={"readout": {"q1": {}}}), {}, "no qubit 'q1'"),
    ("qblox-qcm", bench(controller=SWITCHES), {}, "plays phases as I and Q"),
    ("zurich-hdawg", bench(channels=[2, 3]), {}, r"pairs \[1, 2\]"),
    ("zurich-hdawg", bench(channels=[5, 6]), {}, "marker at an output that also carries"),
    (
        "zurich-hdawg",
        bench(z=SQUARE, z_channel=5),
        {"sequence": {**QDD, "moos": ["Z", "X"]}, "z": "calibrated"},
        "I, Q or Z",
    ),
    ("zurich-shfsg", bench(channels=[1, 2]), {}, "its own mixer"),
    ("zurich-shfsg", bench(controller={"wait_for_trigger": True}), {}, "cannot wait for a trigger"),
    ("zurich-shfsg", bench(markers={"scope": {**SCOPE, "invert": True}}), {}, "Remove invert"),
    ("zurich-shfsg", {**bench(), "awg": {"max_voltage": "0.5 V"}}, {}, "cannot be enforced"),
    ("zurich-shfsg", {"qubits": {"a/b": {"pi": DRAG}}}, {}, "cannot name a LabOne Q signal"),
    ("zurich-shfqc", bench(readout={"amplitude": 0.1, "duration": "3 us"}), {"states": ["+x"]}, "2.048 us"),
    ("pulse-streamer", bench(qubits=SECOND), TWO, "has 2 analog channels"),
    ("pulse-streamer", bench({**SQUARE, "amplitude": 1.0}, mixer={"offset_i": "5 mV"}), {}, "above the 1 V"),
    ("pulse-streamer", bench(markers={"scope": {**SCOPE, "duration": "1 ns"}}), {}, "needs 3 ns"),
    ("pulse-streamer", bench(markers={"other": SCOPE}), {}, "already carries markers/scope"),
    ("pulse-streamer", bench(markers={"a": COUNTER, "b": {**COUNTER, "after": "100 ns"}}), {}, "see them as one"),
    ("pulse-streamer", bench(intermediate_frequency="60 MHz"), {}, "beyond the 50 MHz"),
    ("pulse-streamer-digital", bench(SQUARE), {}, "off the 8 ns grid"),
    ("pulse-streamer-digital", bench(DRAG, controller=SWITCHES), {}, "only square pulses"),
    ("pulse-streamer-digital", bench(SQUARE, controller=SWITCHES), {"states": ["+x"]}, "pulse of 90 degrees"),
    ("pulse-streamer-digital", bench(SQUARE, controller=SWITCHES), {"signs": "alternate"}, "at 180, 270 deg"),
    (Profile(kind="qblox", dt=2e-9), bench(), {}, "plays 1 GS/s"),
]


@pytest.mark.parametrize(("backend", "calibration", "keys", "message"), REFUSED, ids=[case[3] for case in REFUSED])
def test_what_does_not_fit_is_refused(backend, calibration, keys, message):
    schedules = sweep(backend, calibration, **keys)
    with pytest.raises(InputError, match=message):
        check_backend(schedules)


@pytest.mark.parametrize("backend", ["qblox-qcm", "zurich-hdawg", "zurich-shfsg", "zurich-shfqc", "pulse-streamer"])
@pytest.mark.parametrize("state", ["bell", "ghz"])
def test_entangled_states_are_refused(backend, state):
    schedules = sweep(backend, bench(qubits=SECOND), TWO["sequence"], states=["+x", state])
    with pytest.raises(InputError, match=f"cannot prepare the state {state}"):
        check_backend(schedules)


def test_too_many_steps_are_refused_and_nothing_is_written(tmp_path):
    calibration = bench({**SQUARE, "duration": "1 ms"}, intermediate_frequency="10.1 MHz")
    with pytest.raises(InputError, match="2,000,000 steps"):
        export(with_long_pulses(calibration), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def with_long_pulses(calibration):
    return sweep("pulse-streamer", calibration, {"family": "cpmg", "order": 20, "duration": "100 ms"})


@pytest.mark.parametrize("shots", [0, 2.5, True, "3", 2**31])
def test_shots_that_cannot_be_counted_are_refused(shots):
    with pytest.raises(InputError, match="shots = "):
        to_qblox(sweep("qblox-qcm"), shots=shots)


def test_more_results_than_the_controller_keeps_are_refused():
    schedules = sweep("qblox-qcm", bench(**READ, qubits=SECOND), **TWO)
    with pytest.raises(InputError, match="131,072 bins"):
        check_backend(schedules, 200_000)
    with pytest.raises(InputError, match="524,288 results"):
        check_backend(sweep("zurich-shfqc", bench(**READ), states=["+x"]), 600_000)


WARNED = [
    ("qblox-qcm", bench(delay="0.4 ns"), "delay = 400 ps is played as 0 s"),
    ("qblox-qcm", bench(intermediate_frequency="100.0000001 MHz"), "steps of 0.25 Hz"),
    ("qblox-qcm", bench(mixer={"gain": 1.1}), "mixer is not applied"),
    ("qblox-qcm", bench(readout={"amplitude": 0.1, "duration": "1001 ns"}), "is played as 1 us"),
    ("qblox-qcm", {**bench(), "awg": {"amplitude": "1 V"}}, "awg.amplitude: not applied"),
    ("qblox-qcm", {"qubits": {"q0": {"pi": DRAG}}}, "nothing is known to reset q0"),
    ("pulse-streamer", bench(), "steps of their mean"),
    ("pulse-streamer", bench(markers={"scope": {**SCOPE, "before": "0.5 ns"}}), "before is rounded up"),
    (
        "qblox-qcm",
        bench(markers={"gate": {"kind": "blanking", "channel": 2, "after": "205 ns"}}),
        "stays active across",
    ),
]


@pytest.mark.parametrize(("backend", "calibration", "message"), WARNED, ids=[case[2] for case in WARNED])
def test_nothing_is_rounded_or_ignored_in_silence(backend, calibration, message):
    assert message in " ".join(check_backend(sweep(backend, calibration, states=["+x"]), 2))


@pytest.mark.parametrize(
    ("backend", "convert"),
    [
        ("qblox-qcm", to_qblox),
        pytest.param("zurich-shfsg", to_laboneq, marks=pytest.mark.zurich),
        pytest.param("pulse-streamer", to_pulse_streamer, marks=pytest.mark.pulse_streamer),
    ],
)
def test_python_and_the_command_both_tell_of_rounding(backend, convert, nudd, tmp_path):
    spec = Spec(backend=backend, calibration=bench(SQUARE, delay="0.2 ns"), sequence=QDD)
    with pytest.warns(UserWarning, match="delay = 200 ps is played as 0 s") as caught:
        convert(compile_spec(spec))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="delay = 200 ps is played as 0 s"):
        export(compile_spec(spec), tmp_path / "python")
    spec.save(tmp_path / "spec.toml")
    assert nudd("compile", tmp_path / "spec.toml", "--no-budget", "--out", tmp_path / "out").err.count("200 ps") == 1


@pytest.mark.parametrize(
    ("extra", "backend", "convert"),
    [
        ("qblox", "qblox-qcm", None),
        ("zurich", "zurich-shfsg", to_laboneq),
        ("pulse-streamer", "pulse-streamer", to_pulse_streamer),
    ],
)
def test_a_missing_extra_gets_its_install_command(nudd, monkeypatch, extra, backend, convert):
    monkeypatch.setattr(extras, "installed_version", lambda package: ())
    refused = nudd("upload", ROOT / f"examples/{extra}.toml", "--dry-run")
    assert refused.code == 1 and re.search(rf"pip install .*\[{extra}\]", refused.err)
    if convert:
        with pytest.raises(NuddError, match=rf"pip install .*\[{extra}\]"):
            convert(sweep(backend))


def test_upload_to_a_controller_points_to_python(nudd):
    refused = nudd("upload", ROOT / "examples/qblox.toml", "--resource", "unused")
    assert refused.code == 2 and "run_controller" in refused.err
