import json
import tracemalloc
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from awg_bench import (
    FAMILIES,
    PROFILES,
    assert_played,
    compiled,
    dense,
    limited,
    refused_by_the_instrument,
    sweeps,
    unpacked,
)
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from support import device

from nudd_hw import Calibration, InputError, dry_run, load_profile, pack


def assert_legal(playlist):
    limits = playlist.routing.limits
    lengths = [segment.length for segment in playlist.segments.values()]
    assert all(limits.min_segment <= n <= limits.max_segment and n % limits.segment_granularity == 0 for n in lengths)
    assert sum(lengths) <= limits.memory
    steps = [step for program in playlist.programs for step in program.steps]
    assert len(steps) + len(playlist.programs) * (limits.driver == "trueform") <= limits.max_steps
    assert all(1 <= step.repeat <= limits.max_repeat for step in steps)
    assert all(limits.min_idle <= step.idle <= limits.max_idle for step in steps if not step.segment)
    assert all(first.segment or second.segment for first, second in pairwise(steps))
    assert all(program.steps[0].segment and program.steps[-1].segment for program in playlist.programs)
    # The strictest reading of the linear playtime: idles do not count, and each loop is a jump.
    run, previous = 0, 0
    for step in (step for step in steps if step.segment):
        number = int(step.segment[1:])
        if number != previous + 1:
            assert run >= limits.linear_playtime
            run = 0
        assert step.repeat == 1 or lengths[number - 1] >= limits.linear_playtime
        run, previous = run + lengths[number - 1], number


@pytest.mark.parametrize("backend", FAMILIES)
@settings(max_examples=30)
@given(data=st.data())
def test_tight_limits_are_obeyed_and_move_no_sample(backend, data):
    limits = load_profile(backend).awg
    block = max(limits.min_segment, limits.linear_playtime)
    tight = {
        "max_steps": data.draw(st.sampled_from([500, 40, 16])),
        "max_repeat": data.draw(st.sampled_from([1000, 3])),
        "max_segment": block * data.draw(st.sampled_from([100, 4, 17])),
    }
    if limits.min_idle:
        tight["max_idle"] = data.draw(st.sampled_from([10**6, 2560, 9001]))
    schedules = compiled(limited(backend, **tight), **data.draw(sweeps(backend, data.draw(st.booleans()))))
    try:
        playlist = pack(schedules)
    except InputError as error:
        assert "sequence steps" in str(error) or refused_by_the_instrument(error)
        reject()
    assert_legal(playlist)
    for program in playlist.programs:
        samples, markers = unpacked(playlist, program)
        assert samples.shape[1] == program.length >= program.lead + program.schedule.length
        wanted, wanted_markers = dense(program.schedule, program.lead, program.length)
        assert np.abs(samples - [wanted[channel] for channel in playlist.channels]).max() < 1e-6
        assert np.array_equal(markers, [wanted_markers[channel] for channel in playlist.channels])


@pytest.mark.parametrize("wiring", [{}, {"intermediate_frequency": "37.1234 MHz", "mixer": {"offset_i": "3 mV"}}])
@pytest.mark.parametrize("backend", PROFILES)
def test_qdd_over_10_ms_stores_under_one_percent(backend, wiring):
    playlist = pack(compiled(backend, "10 ms", orders=[4, 4], qubit=wiring))
    assert_legal(playlist)
    assert playlist.stored_samples < 0.01 * 0.01 * playlist.sample_rate


@pytest.mark.parametrize("calibration", ["transmon", "nv-centre", "trapped-ion", "two-transmons"])
@pytest.mark.parametrize("backend", PROFILES)
def test_shipped_calibrations_pack_on_every_profile(backend, calibration):
    playlist = pack(compiled(backend, "10 ms", orders=[4, 4], calibration=calibration, experiment={"states": ["+x"]}))
    assert_legal(playlist)
    assert playlist.channels == (1, 2)
    assert playlist.stored_samples < 0.01 * playlist.played_samples


@pytest.mark.parametrize("backend", PROFILES)
def test_ten_seconds_pack_in_little_memory(backend):
    schedules = compiled(backend, "10 s", orders=[4, 4])
    tracemalloc.start()
    playlist = pack(schedules)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    assert_legal(playlist)


def test_the_carrier_keeps_its_phase_after_ten_seconds():
    (schedule,) = compiled(
        "tektronix-awg5208", "10 s", moos=["X"], orders=[2], qubit={"intermediate_frequency": 123456789.1}
    )
    playlist = pack(schedule)
    samples = [segment.samples for segment in playlist.segments.values() if segment.samples.any()][1]
    turns = Fraction("123456789.1") * schedule.pulses[1].start / Fraction("2.5e9") % 1
    assert complex(*samples[:, 0]) == pytest.approx(0.5 * np.exp(2j * np.pi * float(turns)), abs=1e-7)


@pytest.mark.parametrize("frequency", [0, 100e6])
@pytest.mark.parametrize("backend", PROFILES[:4])
def test_equal_segments_are_stored_once(backend, frequency):
    qubit = {"intermediate_frequency": frequency}
    playlist = pack(compiled(backend, "400 us", moos=["X"], orders=[2], cycles=50, qubit=qubit))
    contents = [segment.samples.tobytes() for segment in playlist.segments.values()]
    assert len(set(contents)) == len(contents) <= 4


@pytest.mark.parametrize("backend", PROFILES)
def test_a_long_pulse_is_stored_once_whatever_follows_it(backend):
    playlist = pack(compiled(backend, "10 ms", moos=["X"], orders=[20], calibration=device(10_000)))
    assert_legal(playlist)
    copies = sum(segment.samples.any() for segment in playlist.segments.values())
    assert copies == 1


@pytest.mark.parametrize("backend", FAMILIES)
def test_cycles_that_are_alike_are_looped(backend):
    qubit = {"intermediate_frequency": "50.1 MHz", "delay": "-700 ns"}
    keys = {"cycles": 203, "qubit": qubit, "experiment": {"states": ["+x"]}, "orders": [1, 2]}
    keys["bench"] = {} if "-33" in backend else {"markers": {"switch": {"kind": "blanking", "after": "9 ns"}}}
    run = dry_run(compiled(limited(backend, max_steps=20), 203 * 2e-6, **keys))
    assert_legal(run.playlist)
    assert not [warning for warning in run.playlist.warnings if "its end can move" not in warning]
    assert run.playlist.stored_samples < 0.25 * run.playlist.played_samples
    assert_played(run.shots[0], run.playlist.programs[0])


def test_ten_thousand_cycles_fit_in_512_steps_beside_a_short_point():
    many = compiled("keysight-33522b", "100 ms", cycles=10_000) + compiled("keysight-33522b")
    run = dry_run(many)
    assert_legal(run.playlist)
    assert run.playlist.stored_samples < 20_000


def test_the_shortest_delays_become_samples_when_steps_run_out():
    run = dry_run(compiled("keysight-33622a", "1 ms", orders=[20, 20]))
    assert_legal(run.playlist)
    assert "too few steps" in run.playlist.warnings[0]
    assert run.playlist.stored_samples < 0.25 * run.playlist.played_samples


@pytest.mark.parametrize(
    ("backend", "arguments", "message"),
    [
        ("keysight-33522b", {"duration": "10 s", "orders": [20, 20]}, r"about 884 sequence steps.* has 512.*1,000,000"),
        ("keysight-33522b", {"duration": [1e-3 * k for k in range(10, 70)]}, "Split the sweep into 3 or more"),
        ("keysight-33522b", {"duration": [1e-7 * k for k in range(10, 310)]}, "300 schedules need at least 600"),
        (limited("tektronix-awg5208", memory=5000), {}, r"samples of memory .* has 5,000"),
        ("emulator", {}, "is no AWG"),
        (load_profile("keysight-33522b").replace(sample_rate="1 GS/s"), {}, "1 GS/s is outside .* 250 MS/s"),
        ("keysight-m8190a", {"moos": ["XX"], "orders": [2]}, r"q1.channels: .* channel 3, but the M8190A has 2"),
        ("tektronix-awg5208", {"moos": ["XX"], "orders": [2], "qubit": {"channels": [1, 2]}}, "already in qubits.q0"),
        ("keysight-33522b", {"qubit": {"intermediate_frequency": "125 MHz"}}, "not below half the sample rate"),
        ("keysight-33522b", {"qubit": {"channels": [1]}}, "one channel at baseband cannot play"),
        ("keysight-m8190a", {"qubit": {"mixer": {"gain": 2.02}}}, "reaches 1.01 of full scale on channel 2"),
        ("keysight-m8190a", {"qubit": {"mixer": {"offset_i": "127.5 mV"}}}, "reaches 1.01 of full scale on channel 1"),
        ("keysight-m8190a", {"bench": {"awg": {"amplitude": "1 V"}}}, "outside the M8190A's 100 mV to 700 mV"),
        ("keysight-m8190a", {"bench": {"awg": {"max_voltage": "0.1 V"}}}, "125 mV on channel 1, above max_voltage"),
        ("keysight-m8190a", {"bench": {"awg": {"max_voltage": "0.2 V", "high_impedance": True}}}, "reaches 250 mV"),
        ("keysight-33622a", {"bench": {"awg": {"channels": {2: {"max_voltage": "0.1 V"}}}}}, "125 mV on channel 2"),
        ("keysight-m8190a", {"bench": {"markers": {"a": {"kind": "trigger", "marker": 2}}}}, "has no marker 2"),
        ("keysight-m8190a", {"bench": {"markers": {"a": {"kind": "blanking", "qubits": ["q"]}}}}, "no qubit 'q'"),
        (
            "keysight-33622a",
            {"bench": {"markers": {"a": {"kind": "trigger"}, "b": {"kind": "readout", "channel": 2}}}},
            "has only one",
        ),
        (
            "keysight-33522b",
            {"duration": "1 us", "bench": {"markers": {"switch": {"kind": "blanking"}}}},
            r"markers.switch rises again after .* needs 256 ns",
        ),
    ],
)
def test_what_cannot_be_played_is_refused_with_the_numbers(backend, arguments, message):
    with pytest.raises(InputError, match=message):
        pack(compiled(backend, **arguments))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"qubits": {"q0": {"pi": {"shape": "square", "duration": 2e-8, "amplitude": 1.01}}}}, "amplitude = 1.01"),
        (device(20, mixer={"skew": 2.0}), "beyond 45 deg"),
        (device(20, channels=[1], mixer={"gain": 1.1}), "has no Q"),
        (device(20, channels=[1, 2, 3]), "channels"),
        ({**device(20), "markers": {"a": {"kind": "laser"}}}, "needs the duration"),
        ({**device(20), "markers": {"a": {"kind": "blanking", "duration": 1e-6}}}, "has no duration"),
        ({**device(20), "markers": {"a": {"kind": "trigger", "high": 1.0}}}, "both low and high"),
    ],
)
def test_bad_wiring_is_refused_when_it_is_read(keys, message):
    with pytest.raises(InputError, match=message):
        Calibration(**keys)


def test_wiring_survives_saving(tmp_path):
    keys = {"awg": {"channels": {2: {"delay": "1 ns"}}}, "markers": {"a b": {"kind": "blanking", "after": "5 ns"}}}
    calibration = Calibration(**device(20, mixer={"skew": "2 deg"}, delay="-3 ns"), **keys)
    calibration.save(tmp_path / "device.toml")
    assert Calibration.read(tmp_path / "device.toml") == calibration


def test_default_channels_follow_the_calibration_and_not_the_sequence():
    calibration = device(20, 20, 20)
    calibration["qubits"]["q2"]["channels"] = [1, 4]
    assert pack(compiled("tektronix-awg5208", moos=["IXI"], orders=[2], calibration=calibration)).routing.lines[
        "q1", "xy"
    ].rows == (4, 5)
    (schedule,) = compiled("tektronix-awg5208", calibration=calibration)
    assert pack(schedule).channels == (2, 3)


def test_a_calibrated_z_pulse_has_a_channel_of_its_own_and_no_carrier():
    qubit = {"z": {"shape": "square", "duration": "40 ns", "amplitude": 0.3}, "intermediate_frequency": "50 MHz"}
    (schedule,) = compiled("tektronix-awg5208", moos=["Z", "X"], qubit=qubit, compile={"z": "calibrated"})
    run = dry_run(schedule)
    z, lead = run.playlist.render().samples[2], run.playlist.programs[0].lead
    ticks = [p.start + k for p in schedule.pulses if p.axis == "z" for k in range(p.length)]
    assert run.playlist.channels == (1, 2, 3)
    assert (np.flatnonzero(z) - lead).tolist() == ticks
    assert set(z[z != 0]) == {np.float32(0.3)}


def test_a_delay_between_samples_is_rounded_with_a_warning():
    playlist = pack(compiled("keysight-33522b", qubit={"delay": "5 ns"}))
    assert "5 ns, is played as 1 samples, 4 ns" in playlist.warnings[0]
    assert json.loads(playlist.to_json())["warnings"] == list(playlist.warnings)


def test_a_playlist_shows_and_plots_itself():
    from matplotlib.figure import Figure

    playlist = pack(compiled("tektronix-awg5208", "10 s", bench={"markers": {"<b>$": {"kind": "blanking"}}}))
    assert "&lt;b&gt;" in playlist._repr_html_()
    ax = playlist.plot(Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["ch 1: q0 I", "ch 2: q0 Q", "<b>$"]
    assert ax.lines[0].get_xdata()[-1] == pytest.approx(10, abs=1e-5)
    with pytest.raises(InputError, match="above the limit"):
        playlist.render()
    with pytest.raises(InputError, match="no program 1"):
        playlist.render(1)
