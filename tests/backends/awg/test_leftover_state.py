"""Instruments in the states that other scripts leave behind."""

import pytest
from awg_bench import assert_played, compiled, left_behind, limited, send, upload_and_play

from nudd_hw import Awg, NuddError, StandIn

STATES = [
    ("keysight-33622a", "INIT1:CONT OFF;:INIT2:CONT OFF"),
    ("keysight-33622a", "OUTP2:MODE GAT"),
    ("keysight-33622a", "SOUR1:PWM:STAT ON"),
    ("keysight-33622a", "SOUR1:TRAC INV"),
    ("keysight-33622a", "SOUR1:VOLT:COUP ON"),
    ("keysight-33622a", "SOUR1:COMB:FEED CH2"),
    ("keysight-33622a", "SOUR1:VOLT 10;:SOUR2:VOLT:OFFS -4.9"),
    ("keysight-33522b", "OUTP1:LOAD INF;POL INV;:SOUR1:BURS:STAT ON;:SOUR2:VOLT:UNIT DBM"),
    ("keysight-m8190a", "INIT:CONT1:ENAB ARM;:INIT:CONT2:ENAB ARM"),
    ("keysight-m8190a", "INIT:GATE1 ON;:STAB2:DYN ON;:VOLT1:OFFS 0.02;:FORM:BORD NORM"),
    ("tektronix-awg5208", "INST:MODE FGEN;:SOUR1:VOLT:OFFS 1;:SOUR2:DAC:RES 12;:OUTP1:WVAL:ANAL:STAT ZERO"),
]


@pytest.mark.parametrize(("backend", "state"), STATES)
def test_an_upload_plays_whatever_was_left(backend, state):
    with left_behind(backend, state) as stand_in:
        playlist, shot = upload_and_play(stand_in, compiled(backend, qubit={"mixer": {"gain": 0.8}}))
    assert_played(shot, playlist.programs[0])


@pytest.mark.parametrize(("backend", "state"), [*STATES[:6], STATES[8]])
def test_arming_notices_a_change_since_the_upload(backend, state):
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        awg.upload(compiled(backend))
        send(stand_in, state)
        with pytest.raises(NuddError, match=r"stage 'arm'.*reads back"):
            awg.arm()


def test_a_trueform_with_one_channel_gets_no_command_for_two():
    profile = limited("keysight-33522b", model="33521B", channels=1)
    with StandIn(profile) as stand_in:
        schedules = compiled(profile, qubit={"channels": [1], "intermediate_frequency": "50 MHz"})
        playlist, shot = upload_and_play(stand_in, schedules)
    assert_played(shot, playlist.programs[0])
