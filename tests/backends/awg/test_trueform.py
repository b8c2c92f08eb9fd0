"""The voltages of a Trueform, its guards, and its triggers."""

import numpy as np
import pytest
from awg_bench import (
    assert_played,
    compiled,
    dense,
    left_behind,
    refused_by_the_instrument,
    send,
    sweeps,
    upload_and_play,
    written_out,
)
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from support import ROOT

from nudd_hw import Awg, InputError, NuddError, StandIn, dry_run, pack

MODEL = "keysight-33622a"


def one_sided(amplitude=0.4, backend=MODEL, **awg):
    """X pulses of one sign: I runs from 0 up, and Q is all zero."""
    pi = {"shape": "square", "duration": "200 ns", "amplitude": amplitude}
    calibration = {"qubits": {"q0": {"pi": pi}}, "awg": awg}
    return compiled(backend, moos=["X"], orders=[2], calibration=calibration, compile={"signs": "plus"})


def volts(trace):
    return written_out(trace)[0] * trace.amplitude / 2


def test_the_stand_in_stretches_the_data_to_the_amplitude():
    """As a 33522B was seen to: the span of data from 0 up was the whole set amplitude."""
    data = ",".join(["0"] * 20 + ["0.4"] * 20)
    with left_behind(MODEL, f"DATA:ARB a,{data};:FUNC:ARB a;:FUNC ARB;:VOLT 0.5;:OUTP 1;:TRIG") as stand_in:
        assert np.ptp(volts(stand_in.shots[0][1])) == pytest.approx(0.5)


def test_pulses_from_zero_up_play_at_the_reported_voltage():
    with StandIn(MODEL) as stand_in:
        playlist, shot = upload_and_play(stand_in, one_sided(max_voltage="250 mV"))
        assert send(stand_in, "SOUR2:VOLT?;VOLT:OFFS?") == f"{1e-3:+.15E};{0:+.15E}"
    assert sorted(set(volts(shot[1]).round(9))) == [0, 0.1]
    assert not volts(shot[2]).any()
    assert "peak 100 mV" in dict(playlist.describe())["channel 1"]


@pytest.mark.parametrize("backend", ["keysight-33522b", MODEL])
@settings(max_examples=25)
@given(data=st.data())
def test_both_readings_of_the_amplitude_give_the_same_voltages_and_none_above_the_cap(backend, data):
    keys = data.draw(sweeps(backend, data.draw(st.booleans())))
    full_scale, high_impedance = data.draw(st.sampled_from([0.5, 2.0, 10.0])), data.draw(st.booleans())
    cap = full_scale / 2 * data.draw(st.floats(0.3, 2))
    keys["calibration"]["awg"] |= {"amplitude": full_scale, "max_voltage": cap, "high_impedance": high_impedance}
    schedules = compiled(backend, **keys)
    try:
        playlist = pack(schedules)
    except InputError as error:
        assert "above max_voltage" in str(error) or refused_by_the_instrument(error)
        reject()
    with left_behind(backend, "SOUR1:VOLT 5;:SOUR2:VOLT 5;VOLT:OFFS -2") as stand_in, Awg(stand_in.resource) as awg:
        awg.upload(playlist)
        awg.arm()
        for stand_in.instrument.amplitude_is_of_data in (True, False):
            for _ in schedules:
                stand_in.trigger()
    of_data, of_full_scale = stand_in.shots[: len(schedules)], stand_in.shots[len(schedules) :]
    for program, first, second in zip(playlist.programs, of_data, of_full_scale, strict=True):
        wanted = dense(program.schedule, program.lead, len(volts(first[playlist.channels[0]])))[0]
        for channel in playlist.channels:
            played = volts(first[channel])
            assert np.array_equal(played, volts(second[channel]))
            assert (
                np.abs(played - wanted[channel] * full_scale / 2).max() <= full_scale / 2**playlist.routing.limits.bits
            )
            assert np.abs(played).max() * (2 if high_impedance else 1) <= cap * (1 + 1e-6)


def test_the_cap_is_held_against_what_plays():
    assert dry_run(one_sided(max_voltage="100 mV")).error <= 1
    with pytest.raises(InputError, match=r"reaches 100 mV on channel 1, above max_voltage = 99\.99 mV"):
        pack(one_sided(max_voltage="99.99 mV"))
    # The smallest amplitude is 1 mV, which a channel at rest is set to.
    with pytest.raises(InputError, match=r"reaches 500 .V on channel 2, above max_voltage = 400 .V"):
        pack(one_sided(channels={2: {"max_voltage": "0.4 mV"}}))


def test_pulses_below_the_smallest_amplitude_are_refused():
    with pytest.raises(InputError, match=r"channel 1 span 500 .V, and the 33622A cannot play less than 1 mV"):
        pack(one_sided(0.002))


def test_the_error_of_the_offset_is_warned_of():
    (warning,) = pack(one_sided()).warnings
    assert "channel 1" in warning and "offset of 50 mV" in warning and "leaves 500 " in warning
    assert not pack(compiled(MODEL, qubit={"intermediate_frequency": "100 MHz"})).warnings


def test_five_volts_from_earlier_use_are_replaced():
    with left_behind(MODEL, "SOUR1:VOLT 5;:SOUR2:VOLT 5") as stand_in:
        _, shot = upload_and_play(stand_in, one_sided(max_voltage="250 mV"))
        assert float(send(stand_in, "SOUR1:VOLT?")) == pytest.approx(0.1)
    assert volts(shot[1]).max() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("query", "reply"), [("SOUR1:VOLT?", 5), ("SOUR1:VOLT:HIGH?", 0.10005), ("SOUR2:VOLT:LOW?", -2.5)]
)
def test_a_level_that_reads_back_wrong_or_above_the_cap_is_not_verified(query, reply):
    with StandIn(MODEL) as stand_in, Awg(stand_in.resource) as awg:
        execute = stand_in.instrument.execute
        stand_in.instrument.execute = lambda c: str(reply).encode() if c.header == query else execute(c)
        with pytest.raises(NuddError, match=f"stage 'verify' failed: {query[:-1]}. reads back '{reply}'"):
            awg.upload(one_sided(channels={1: {"max_voltage": "100 mV"}}, max_voltage="250 mV"))


LIMITED = "SOUR1:VOLT 0.02;VOLT:OFFS -0.03;LIM:LOW -0.04;HIGH {};STAT 1"


def test_levels_within_the_users_voltage_limit_play_and_leave_it_on():
    with left_behind(MODEL, LIMITED.format(0.1)) as stand_in:
        playlist, shot = upload_and_play(stand_in, one_sided())
        assert send(stand_in, "SOUR1:VOLT:LIM:STAT?") == "1"
    assert_played(shot, playlist.programs[0])


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (LIMITED.format(0.09), "channel 1 has a voltage limit of -40 mV to 90 mV, and this upload needs 0 V to 100 mV"),
        ("OUTP1:LOAD INF;:" + LIMITED.format(1), "voltage limit is on, and is for another load than 50 ohm"),
    ],
)
def test_the_users_voltage_limit_is_never_lifted(state, message):
    with left_behind(MODEL, state) as stand_in, Awg(stand_in.resource) as awg:
        stand_in.instrument.log.clear()
        with pytest.raises(NuddError, match=message):
            awg.upload(one_sided())
        assert not [line for line in stand_in.instrument.log if ("VOLT" in line or "DATA" in line) and "?" not in line]


def test_a_software_trigger_comes_with_a_warning_and_leaves_the_input_working(nudd):
    with StandIn(MODEL) as stand_in:
        flags = ("--backend", MODEL, "--calibration", "transmon", "--resource", stand_in.resource, "--json")
        outcome = nudd("upload", ROOT / "examples/awg.toml", *flags, "--arm", "--trigger", 1)
        assert "may play nothing" in outcome.json["warnings"][-1] and outcome.err.count("trigger input") == 1
        assert not stand_in.shots
        stand_in.trigger()
        assert len(stand_in.shots) == 1


def test_a_software_trigger_warns_in_python_too():
    with StandIn("keysight-33522b") as stand_in, Awg(stand_in.resource) as awg:
        awg.upload(one_sided(backend="keysight-33522b"))
        awg.arm()
        with pytest.warns(UserWarning, match="edge on the trigger input"):
            awg.trigger()
        stand_in.trigger()
    assert len(stand_in.shots) == 2
