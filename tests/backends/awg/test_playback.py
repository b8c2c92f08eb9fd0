"""Uploads through pyvisa, proved by what the stand-ins play."""

from dataclasses import replace

import numpy as np
import pytest
from awg_bench import (
    FAMILIES,
    PROFILES,
    assert_played,
    compiled,
    limited,
    refused_by_the_instrument,
    sweeps,
    trigger,
    written_out,
)
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from support import device, make_spec

import nudd_hw
from nudd_hw import Awg, InputError, NuddError, StandIn, dry_run, pack
from nudd_hw.backends.awg.playlist import PlaylistStep


@pytest.mark.parametrize("modulated", [False, True])
@pytest.mark.parametrize("backend", PROFILES)
@settings(max_examples=8)
@given(data=st.data())
def test_playback_equals_the_dense_rendering(backend, modulated, data):
    try:
        playlist = pack(compiled(backend, **data.draw(sweeps(backend, modulated))))
    except InputError as error:
        assert refused_by_the_instrument(error)
        reject()
    run = dry_run(playlist)
    assert len(run.shots) == len(playlist.programs)
    for shot, program in zip(run.shots, playlist.programs, strict=True):
        assert_played(shot, program)


def test_a_late_channel_that_rests_during_the_last_pulse_does_not_lengthen_the_program():
    """The last pulse has phase pi, so its Q part is only the rounding error of a sine."""
    pi = {"shape": "square", "duration": "1.5 ns", "amplitude": 0.5}
    qubits = {"q0": {"pi": pi, "readout": {"duration": "0.625 ns"}}}
    calibration = {
        "qubits": qubits,
        "markers": {"m": {"kind": "blanking"}},
        "awg": {"channels": {2: {"delay": "0.375 ns"}}},
    }
    keys = {"moos": ["X"], "orders": [1], "cycles": 2, "experiment": {"states": ["-z", "+y"]}}
    run = dry_run(compiled("tektronix-awg70002", "300 ns", calibration=calibration, **keys))
    for shot, program in zip(run.shots, run.playlist.programs, strict=True):
        assert_played(shot, program)


@pytest.mark.filterwarnings("ignore:a software trigger")
@pytest.mark.parametrize("source", ["software", "external"])
@pytest.mark.parametrize("backend", FAMILIES)
def test_a_sweep_takes_one_trigger_a_point_and_starts_over(backend, source):
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        stand_in.instrument.bus_trigger_ends_wait = True  # a Trueform that does as its manual says
        programs = awg.upload(compiled(backend, ["2 us", "3 us", "7 us"])).programs
        stand_in.trigger()  # Before arming, this must not move the sweep on.
        awg.arm()
        assert not stand_in.shots
        for count in range(5):
            awg.trigger() if source == "software" else stand_in.trigger()
            assert len(stand_in.shots) == count + 1
            assert_played(stand_in.shots[-1], programs[count % 3])
        awg.arm()
        stand_in.trigger()
        assert_played(stand_in.shots[-1], programs[0])


@pytest.mark.parametrize("backend", FAMILIES)
def test_a_second_upload_under_the_same_name_plays_the_new_delays(backend):
    with StandIn(backend) as stand_in:
        for duration in ("9 us", "9.1 us", "2 us"):
            with Awg(stand_in.resource) as awg:
                playlist = awg.upload(compiled(backend, duration), name="echo")
                awg.arm()
                trigger(awg, stand_in)
            assert_played(stand_in.shots[-1], playlist.programs[0])


@pytest.mark.parametrize("backend", FAMILIES)
def test_ten_or_more_steps_each_play_their_own_waveform(backend):
    run = dry_run(compiled(backend, "60 us", orders=[12], moos=["X"], qubit={"intermediate_frequency": "37.1234 MHz"}))
    assert len({step.segment for step in run.playlist.programs[0].steps}) > 12
    assert_played(run.shots[0], run.playlist.programs[0])


@pytest.mark.parametrize(("samples", "period"), [(100, 1000), (1000, 5000)])
def test_pulses_off_the_segment_grid_do_not_drift(samples, period):
    """The M8190A's segments come in 64s."""
    tick = 1 / 12e9
    calibration = {"qubits": {"q0": {"pi": {"shape": "square", "duration": samples * tick, "amplitude": 0.5}}}}
    run = dry_run(
        compiled("keysight-m8190a", 40 * period * tick, orders=[2], moos=["X"], cycles=20, calibration=calibration)
    )
    high = np.diff(written_out(run.shots[0][1])[0] != 0, prepend=False)
    edges = np.flatnonzero(high) - run.playlist.programs[0].lead
    assert edges[::2].tolist() == [period // 2 - samples // 2 + k * period for k in range(40)]
    assert set(edges[1::2] - edges[::2]) == {samples}


def test_a_thousand_gaps_of_10_4_ns_take_10400_samples():
    schedules = compiled("keysight-33622a", "10.4 us", orders=[2], moos=["X"], cycles=500, calibration=device(4))
    run = dry_run(schedules)
    starts = np.flatnonzero(np.diff((written_out(run.shots[0][1])[0] > 0).astype(int)) > 0) + 1
    assert np.abs(starts - run.playlist.programs[0].lead + 2 - 10.4 * (np.arange(1000) + 0.5)).max() <= 0.5


@pytest.mark.parametrize("backend", FAMILIES)
def test_no_block_is_above_one_mebibyte(backend):
    tick = nudd_hw.load_profile(backend).tick
    calibration = {"qubits": {"q0": {"pi": {"shape": "square", "duration": 530_000 * tick, "amplitude": 0.5}}}}
    calibration["qubits"]["q0"]["channels"] = [1]
    schedules = compiled(backend, 600_000 * tick, orders=[1], moos=["X"], calibration=calibration)
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        playlist = awg.upload(schedules)
        awg.arm()
        stand_in.trigger()
    sizes = [int(line.split("<")[1].split()[0]) for line in stand_in.instrument.log if line.endswith("bytes>")]
    assert sum(sizes) > 2**20 >= max(sizes)
    assert_played(stand_in.shots[0], playlist.programs[0])


@pytest.mark.parametrize("backend", PROFILES)
def test_ten_seconds_play_back_without_being_written_out(backend):
    run = dry_run(compiled(backend, "10 s", orders=[2, 2]))
    played = sum(len(part.samples) * part.repeat for part in run.shots[0][1].runs)
    assert played / run.playlist.sample_rate == pytest.approx(10, abs=1e-5)


def test_the_m8190a_in_14_bit_mode_is_only_a_profile():
    lengths = {"min_segment": 240, "min_idle": 480, "max_idle": 48 * 2**25 + 47, "linear_playtime": 12_336}
    profile = limited("keysight-m8190a", bits=14, segment_granularity=48, **lengths).replace(sample_rate="8 GS/s")
    run = dry_run(compiled(profile, qubit={"intermediate_frequency": "1.1 GHz"}))
    assert_played(run.shots[0], run.playlist.programs[0])


@pytest.mark.parametrize("backend", PROFILES)
def test_bench_settings_reach_the_instrument(backend):
    levels = {} if "-33" in backend else {"low": "-0.2 V", "high": "1.3 V"}
    settings = {"amplitude": "400 mV", "reference": "external", "channels": {2: {"amplitude": "300 mV"}}}
    settings |= {} if "33522" in backend else {"trigger_level": "1.2 V"}
    bench = {"awg": settings, "markers": {"scope": {"kind": "trigger", **levels}}}
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        awg.upload(compiled(backend, bench=bench))
        awg.arm()
        stand_in.trigger()
    peaks = [np.abs(written_out(trace)[0]).max() * trace.amplitude / 2 for trace in stand_in.shots[0].values()]
    assert peaks == pytest.approx([0.5 * 0.4 / 2, 0.5 * 0.3 / 2], rel=5e-3)
    assert {"CLOC:SOUR EFIX", "ROSC:SOUR EXT"} & set(stand_in.instrument.log)
    assert not levels or stand_in.instrument.get("HIGH", *[1] * (1 + backend.startswith("tek"))) == 1.3


@pytest.mark.parametrize("fault", ["late", "short", "skipped", "level"])
def test_the_dry_run_notices_a_playlist_that_differs_from_its_schedule(fault):
    playlist = pack(compiled("keysight-33622a", "20 us"))
    program, segments = playlist.programs[0], dict(playlist.segments)
    steps = list(program.steps)
    if fault == "level":
        key = steps[2].segment
        segments[key] = segments[key]._replace(samples=segments[key].samples * np.float32(0.999))
    else:
        longer = PlaylistStep(steps[1].segment, steps[1].repeat + (1 if fault == "late" else 200))
        steps = steps[:-2] if fault == "short" else [steps[0], longer, *steps[2:]]
    with pytest.raises(NuddError, match="program 0 differs from its schedule"):
        dry_run(replace(playlist, segments=segments, programs=(replace(program, steps=tuple(steps)),)))


WIRINGS = [
    {},
    {"intermediate_frequency": "-83.7 MHz", "delay": "-12 ns", "conjugate": True},
    {"intermediate_frequency": "50 MHz", "mixer": {"gain": 1.1, "skew": "4 deg", "offset_i": "9 mV"}},
]


@pytest.mark.parametrize(("backend", "wiring"), list(zip(FAMILIES, WIRINGS, strict=True)))
def test_the_emulator_gives_the_same_for_the_playback_as_for_the_schedule(backend, wiring):
    """Detuning and a flip error make the result depend on each pulse's phase, sign and time."""
    spec = make_spec(
        orders=[1, 2],
        duration="1 us",
        calibration=device(20, **wiring),
        backend=backend,
        experiment={"states": ["+x", "+y"]},
        noise={"detuning": "4 MHz", "flip_error": 0.1},
        emulate={"engine": "numpy"},
    )
    played = dry_run(nudd_hw.compile_spec(spec)).emulate(spec)
    direct = [row.value for row in nudd_hw.emulate(spec).rows]
    assert max(direct) < 0.99
    assert [row.value for row in played.rows] == pytest.approx(direct, abs=1e-3)
    assert "stand-in" in played.origin["playback"]


def test_the_emulator_sees_the_angle_error_that_packing_reports():
    calibration = {"qubits": {"q0": {"pi": {"shape": "square", "duration": "20 ns", "amplitude": 10.4 / 511}}}}
    spec = make_spec(
        ["X"], [2], "1 us", calibration=calibration, backend="tektronix-awg70002", emulate={"engine": "numpy"}
    )
    run = dry_run(nudd_hw.compile_spec(spec))
    error = np.pi * 0.4 / 10.4  # Code 10 is played for 10.4.
    assert run.playlist.angle_error == pytest.approx(error)
    assert "angle off by 0.12 rad" in run.playlist.warnings[0]
    assert run.emulate(spec).rows[0].value == pytest.approx(np.cos(error) ** 2)


@pytest.mark.parametrize("backend", FAMILIES)
def test_a_half_pi_pulse_of_phase_half_pi_is_on_plus_q(backend):
    run = dry_run(compiled(backend, experiment={"states": ["+x"]}))
    lead = run.playlist.programs[0].lead
    i, q = (written_out(trace)[0][lead] * trace.amplitude / 0.5 for trace in run.shots[0].values())
    assert (i, q) == pytest.approx((0, 0.25), abs=1e-3)
