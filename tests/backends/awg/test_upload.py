"""The session and the command line, when nothing fails."""

import re

import pytest
import pyvisa
from awg_bench import FAMILIES, assert_played, compiled, limited, trigger
from support import ROOT

import nudd_hw
from nudd_hw import Awg, InputError, NuddError, StandIn

EXAMPLE = ROOT / "examples" / "awg.toml"


def client(stand_in):
    return pyvisa.ResourceManager("@py").open_resource(stand_in.resource, read_termination="\n", write_termination="\n")


@pytest.mark.parametrize("backend", FAMILIES)
def test_outputs_go_on_only_with_arm_and_after_verification(nudd, backend):
    with StandIn(backend) as stand_in:
        target = ("--backend", backend, "--resource", stand_in.resource, "--json")
        flags = (EXAMPLE, "--calibration", "transmon", *target)
        assert nudd("upload", *flags).json["armed"] is False
        assert not any(re.fullmatch(r"OUTP\d\S* 1", line) for line in stand_in.instrument.log)
        assert nudd("upload", *flags, "--arm", "--trigger", 2).json["armed"] is True
        assert (stand_in.outputs_on, len(stand_in.shots)) == ([1, 2], 0 if "33622" in backend else 2)
        log = list(stand_in.instrument.log)
        switched_on = next(k for k, line in enumerate(log) if re.fullmatch(r"OUTP1\S* 1", line))
        assert not any(re.search(r"DATA\?|DATA:ATTR", line) for line in log[switched_on:])
        assert nudd("upload", "--stop", *target).json["armed"] is False
        assert stand_in.outputs_on == []


@pytest.mark.parametrize("backend", FAMILIES)
def test_outputs_are_off_while_an_armed_instrument_is_loaded_again(backend):
    seen = []
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        awg.upload(compiled(backend))
        awg.arm()
        awg.upload(compiled(backend, "4 us"), progress=lambda done, total: seen.append(stand_in.outputs_on))
        assert seen and not any(seen) and not awg.armed


@pytest.mark.parametrize(
    ("leave_armed", "error", "on"), [(False, None, []), (True, None, [1, 2]), (True, KeyError, [])]
)
def test_leaving_the_block(leave_armed, error, on):
    with StandIn(FAMILIES[2]) as stand_in:
        try:
            with Awg(stand_in.resource, leave_armed=leave_armed) as awg:
                awg.upload(compiled(FAMILIES[2]))
                awg.arm()
                if error:
                    raise error
        except KeyError as raised:
            assert "outputs are off" in raised.__notes__[0]
        assert stand_in.outputs_on == on
        with pytest.raises(InputError, match="closed"):
            awg.stop()


@pytest.mark.parametrize("backend", FAMILIES)
def test_an_open_resource_is_borrowed_and_given_back(backend):
    with StandIn(backend) as stand_in, pyvisa.ResourceManager("@py").open_resource(stand_in.resource) as resource:
        resource.timeout = 1234
        with Awg(resource) as awg:
            playlist = awg.upload(compiled(backend))
            awg.arm()
            trigger(awg, stand_in)
        assert_played(stand_in.shots[0], playlist.programs[0])
        assert (resource.timeout, resource.read_termination) == (1234, None)
        resource.read_termination = "\n"
        assert resource.query("*IDN?") == awg.identity


def test_arming_needs_a_verified_upload_that_nobody_has_changed():
    with StandIn(FAMILIES[1]) as stand_in, Awg(stand_in.resource) as awg:
        with pytest.raises(InputError, match="upload"):
            awg.arm()
        awg.upload(compiled(FAMILIES[1]))
        with pytest.raises(InputError, match="not armed"):
            awg.trigger()
        stand_in.instrument.put("amplitude", (2,), 5.0)
        with pytest.raises(NuddError, match=r"stage 'arm'.*SOUR2:VOLT\? reads back"):
            awg.arm()
        assert "OUTP1 1" not in stand_in.instrument.log


def test_other_users_waveforms_stay_on_a_tektronix():
    with StandIn(FAMILIES[0]) as stand_in, Awg(stand_in.resource) as awg:
        with client(stand_in) as other:
            other.query('WLIS:WAV:NEW "nudd_wide; x",2400;:SLIS:SEQ:NEW "rabi",1,1;*OPC?')
        for name in ("nudd_w1", "nudd", "nudd"):
            awg.upload(compiled(FAMILIES[0]), name=name, overwrite=True)
        assert set(stand_in.instrument.sequences) == {"rabi", "nudd_w1", "nudd"}
        assert {"nudd_wide; x", "nudd_w1_w1", "nudd_w1"} <= set(stand_in.instrument.waveforms)


@pytest.mark.parametrize(
    ("backend", "command", "query"),
    [
        ("keysight-33622a", "SOUR2:DATA:ARB rabi" + ",0" * 40, "SOUR2:DATA:VOL:CAT?"),
        ("keysight-m8190a", "TRAC2:DEF 7,960", "TRAC2:CAT?"),
    ],
)
def test_clearing_other_users_waveforms_needs_a_flag(backend, command, query):
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg, client(stand_in) as other:
        before = other.query(f"{command};:{query}")
        with pytest.raises(NuddError, match=r"stage 'clear'.*channel 2 holds.*--overwrite"):
            awg.upload(compiled(backend))
        assert other.query(query) == before
        awg.upload(compiled(backend), overwrite=True)
        assert other.query(query) != before


@pytest.mark.parametrize("name", ['a";*RST;"', "a\n*RST", "a,b", "", "é", "a\n", "x" * 25])
@pytest.mark.parametrize("backend", FAMILIES)
def test_a_name_cannot_carry_commands(backend, name):
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        with pytest.raises(InputError, match="name = "):
            awg.upload(compiled(backend), name=name)
        assert not stand_in.instrument.log


def test_names_in_a_calibration_never_reach_the_instrument():
    pi = {"shape": "square", "duration": "20 ns", "amplitude": 0.5}
    calibration = {"qubits": {'q";*RST': {"pi": pi}}, "markers": {'m";*RST': {"kind": "blanking"}}}
    with StandIn(FAMILIES[0]) as stand_in, Awg(stand_in.resource) as awg:
        awg.upload(compiled(FAMILIES[0], calibration=calibration))
        assert not any("*RST" in line for line in stand_in.instrument.log)


def test_what_cannot_fit_never_touches_the_instrument(nudd, tmp_path):
    limited(FAMILIES[0], memory=3000).save(tmp_path / "small.toml")
    with StandIn(FAMILIES[0]) as stand_in:
        outcome = nudd("upload", EXAMPLE, "--backend", tmp_path / "small.toml", "--resource", stand_in.resource)
        assert (outcome.code, list(stand_in.instrument.log)) == (2, [])
        assert "has 3,000" in outcome.err


def test_a_one_channel_m8190a():
    qubit = {"channels": [1], "intermediate_frequency": "2.03 GHz"}
    with StandIn(limited(FAMILIES[2], channels=1)) as stand_in, Awg(stand_in.resource) as awg:
        with pytest.raises(NuddError, match="has no channel 2"):
            awg.upload(compiled(FAMILIES[2]))
        playlist = awg.upload(compiled(FAMILIES[2], qubit=qubit))
        awg.arm()
        awg.trigger()
    assert_played(stand_in.shots[0], playlist.programs[0])


def test_a_dry_run_leaves_the_named_instrument_alone_and_runs_no_discovery(nudd, monkeypatch):
    monkeypatch.setattr(pyvisa.ResourceManager, "list_resources", lambda *_: pytest.fail("discovery"))
    with StandIn(FAMILIES[0]) as stand_in:
        result = nudd("upload", EXAMPLE, "--dry-run", "--arm", "--resource", stand_in.resource, "--json").json
        assert not stand_in.instrument.log
    assert result["dry_run"] and not result["armed"] and 0 < result["playback_error"] <= 1


def test_saved_schedules_are_dry_run_and_emulated(nudd, tmp_path):
    nudd_hw.save_schedules(compiled(FAMILIES[1], "1 us", experiment={"states": ["+x"]}), tmp_path / "s.json")
    outcome = nudd("upload", tmp_path / "s.json", "--dry-run", "--emulate", tmp_path / "played.csv")
    assert "matches the schedules" in outcome.out
    assert float((tmp_path / "played.csv").read_text().splitlines()[-1].split(",")[3]) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((EXAMPLE,), "--resource"),
        (("--dry-run",), "give a SPEC"),
        ((EXAMPLE, "--resource", "my awg"), "no VISA address"),
        ((EXAMPLE, "--resource", "TCPIP0::127.0.0.1::port::SOCKET"), "no VISA address"),
        ((EXAMPLE, "--dry-run", "--timeout", "nan"), "timeout = nan"),
        ((EXAMPLE, "--dry-run", "--timeout", "0"), "timeout = 0"),
        ((EXAMPLE, "--dry-run", "--trigger", "1"), "needs --arm"),
        ((EXAMPLE, "--dry-run", "--stop"), "--stop"),
        ((EXAMPLE, "--dry-run", "--backend", "emulator"), "is no AWG"),
    ],
)
def test_bad_arguments(nudd, flags, message):
    outcome = nudd("upload", *flags)
    assert outcome.code == 2
    assert message in outcome.err
