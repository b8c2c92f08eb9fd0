"""Faults at each stage: exit 1 in time, the resource and the stage named, and outputs off if the link allows."""

import _thread
import re
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest
import pyvisa
from awg_bench import FAMILIES, compiled, limited

from nudd_hw import Awg, NuddError, StandIn, pack, save_schedules
from nudd_hw.backends.awg.link import InstrumentError, Link
from nudd_hw.backends.awg.messages import BinaryMessage
from nudd_hw.backends.awg.stand_in.scpi import ScpiError

STAGES = ["identify", "stop", "clear", "configure", "waveforms", "sequence", "verify", "arm", "trigger"]
# A command of each stage, as the stand-in logs it.
SIGNS = {
    "tektronix-awg5208": r"\*OPT AWGC:RST SLIS:SIZE CLOC:SRAT WLIS:WAV:DATA SLIS:SEQ:NEW .*LENG AWGC:RUN TRIG:IMM",
    "keysight-33622a": r"\*OPT OUTP1\? .*VOL:CAT FORM:BORD .*ARB:DAC .*DATA:SEQ .*ATTR:POIN OUTP2.1 \*TRG",
    "keysight-m8190a": r"\*OPT STAT:OPER TRAC1:CAT FORM:BORD TRAC1:DATA STAB1:DATA TRAC1:DATA\? INIT:IMM TRIG:BEG",
}
TIMEOUT = 1.5


@cache
def playlist_for(backend):
    return pack(compiled(backend, "3 us", moos=["X"], orders=[2]))


@pytest.fixture
def upload(nudd, tmp_path):
    """Runs `nudd upload --arm` against a stand-in."""

    def run(backend, stand_in, *flags):
        save_schedules(playlist_for(backend).programs[0].schedule, tmp_path / "schedules.json")
        return nudd("upload", tmp_path / "schedules.json", "--resource", stand_in.resource, "--arm", *flags)

    return run


def running(backend):
    """A stand-in that the last user left on."""
    stand_in = StandIn(backend)
    for channel in stand_in.instrument.channels:
        stand_in.instrument.put("output", (channel,), 1)
    return stand_in


def strike(stand_in, sign, fault):
    """Call `fault` with the reply to the first command that matches `sign`, and send what it returns."""
    instrument, struck = stand_in.instrument, threading.Event()
    execute = instrument.execute

    def faulty(command):
        reply = execute(command)
        if struck.is_set() or not re.match(sign, instrument.log[-1]):
            return reply
        struck.set()
        return fault(reply)

    instrument.execute = faulty


def sign_of(backend, stage):
    return SIGNS[backend].split()[STAGES.index(stage)]


def drop(reply):
    raise ConnectionResetError


def assert_failed(outcome, stand_in, stage):
    assert outcome.code == 1
    assert stand_in.resource in outcome.err
    assert f"stage '{stage}'" in outcome.err
    assert "outputs are off" in outcome.err
    assert stand_in.outputs_on == []


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("backend", FAMILIES)
@pytest.mark.parametrize("fault", ["dropped", "queued error", "full memory"])
def test_a_prompt_fault(upload, backend, stage, fault):
    error = ScpiError(-225, "Out of memory") if fault == "full memory" else ScpiError(-310, "System error")
    with running(backend) as stand_in:
        queue = stand_in.instrument.queue
        strike(stand_in, sign_of(backend, stage), drop if fault == "dropped" else lambda reply: queue(error) or reply)
        outcome = upload(backend, stand_in, "--trigger", 1)
        assert_failed(outcome, stand_in, stage)
        assert ("link failed" if fault == "dropped" else str(error)) in outcome.err


def slow_fault(backend, stage, fault):
    release = threading.Event()
    with running(backend) as stand_in:
        instrument = stand_in.instrument

        def go_silent(reply):
            execute = instrument.execute
            instrument.execute = lambda command: execute(command) and None

        def stop_reading_for_good(reply):
            instrument.execute = lambda command: release.wait() and drop(None)
            release.wait()

        faults = {"silent": go_silent, "stalled": lambda reply: release.wait() and None, "dead": stop_reading_for_good}
        strike(stand_in, sign_of(backend, stage), faults[fault])
        began = time.monotonic()
        try:
            with pytest.raises(NuddError) as caught, Awg(stand_in.resource, timeout=TIMEOUT) as awg:
                awg.upload(playlist_for(backend))
                awg.arm()
                awg.trigger()
            return str(caught.value), stand_in.resource, stand_in.outputs_on, time.monotonic() - began
        finally:
            release.set()


@pytest.mark.filterwarnings("ignore:a software trigger")
@pytest.mark.parametrize("backend", FAMILIES)
@pytest.mark.parametrize("fault", ["silent", "stalled", "dead"])
def test_a_fault_that_takes_a_timeout(backend, fault):
    """A silent peer still obeys. A stalled one stops reading one connection, and a dead one all."""
    playlist_for(backend)
    with ThreadPoolExecutor(len(STAGES)) as pool:
        results = list(pool.map(lambda stage: slow_fault(backend, stage, fault), STAGES))
    for stage, (message, resource, outputs_on, took) in zip(STAGES, results, strict=True):
        assert f"{resource}: stage '{stage}' failed: no response within 1.5 s" in message
        assert ("outputs are off" if fault == "stalled" else "unknown, and its outputs may be on") in message
        assert fault == "dead" or outputs_on == []
        assert took < 30


def test_silence_ends_the_command_with_exit_1(upload):
    with running(FAMILIES[0]) as stand_in:
        strike(stand_in, r"\*IDN", lambda reply: None)
        assert_failed(upload(FAMILIES[0], stand_in, "--timeout", 1), stand_in, "identify")


def test_a_write_that_the_peer_never_takes_ends_and_leaves_no_thread():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        link = Link(f"TCPIP0::127.0.0.1::{listener.getsockname()[1]}::SOCKET", 0.3)
        link.open()
        before = set(threading.enumerate())
        with pytest.raises(InstrumentError, match=r"no response within 0\.3 s while sending"):
            link.write(BinaryMessage("DATA ", bytes(50_000_000)))
        (stuck,) = set(threading.enumerate()) - before
        link.close()
        stuck.join(10)
        assert not stuck.is_alive()


def test_nothing_listening(upload):
    with StandIn(FAMILIES[0]) as stand_in:
        pass
    outcome = upload(FAMILIES[0], stand_in, "--timeout", 2)
    assert outcome.code == 1
    assert f"{stand_in.resource}: stage 'connect'" in outcome.err
    assert "Nothing was sent" in outcome.err


@pytest.mark.parametrize(
    ("backend", "sign"),
    [
        ("tektronix-awg5208", r"WLIS:WAV:DATA\?"),
        ("tektronix-awg5208", r"SLIS:SEQ:STEP2:TASS1\?"),
        ("tektronix-awg5208", r"SLIS:SEQ:STEP1:WINP\?"),
        ("tektronix-awg5208", r"CLOC:SRAT\?"),
        ("keysight-33622a", r"SOUR2:DATA:ATTR:POIN\?"),
        ("keysight-33622a", r"SOUR1:FUNC:ARB\?"),
        ("keysight-m8190a", r"TRAC2:DATA\?"),
        ("keysight-m8190a", r"STAB1:DATA\?"),
    ],
)
def test_a_corrupted_read_back(upload, backend, sign):
    with running(backend) as stand_in:
        strike(stand_in, sign, lambda reply: reply[:-1] + b"?" if reply.startswith(b"#") else reply[:-1] + b"7")
        assert_failed(upload(backend, stand_in), stand_in, "verify")


@pytest.mark.parametrize("backend", FAMILIES)
def test_samples_that_were_damaged_on_the_way(upload, backend):
    with running(backend) as stand_in:
        execute = stand_in.instrument.execute

        def damaging(command):
            if re.match(sign_of(backend, "waveforms") + "$", command.header):
                *place, block = command.arguments
                command = command._replace(arguments=(*place, block[:40] + b"\x00\x3e\x00\x3e" + block[44:]))
            return execute(command)

        stand_in.instrument.execute = damaging
        assert_failed(upload(backend, stand_in), stand_in, "verify")


@pytest.mark.parametrize("backend", FAMILIES)
def test_an_instrument_with_less_memory_than_its_profile(upload, backend):
    with running(limited(backend, memory=100)) as stand_in:
        outcome = upload(backend, stand_in)
        assert_failed(outcome, stand_in, "identify" if backend.startswith("tek") else "waveforms")
        assert "100" in outcome.err


def test_a_waveform_list_that_others_have_filled(upload):
    with running(limited(FAMILIES[0], max_waveforms=1)) as stand_in:
        outcome = upload(FAMILIES[0], stand_in)
        assert_failed(outcome, stand_in, "waveforms")
        assert "Out of memory" in outcome.err


@pytest.mark.parametrize("limits", [{"max_steps": 2}, {"min_segment": 4800}])
def test_limits_that_the_instrument_reports_are_checked(upload, limits):
    with running(limited(FAMILIES[0], **limits)) as stand_in:
        outcome = upload(FAMILIES[0], stand_in)
        assert_failed(outcome, stand_in, "identify")
        assert next(iter(limits)) in outcome.err
        assert not stand_in.instrument.waveforms


@pytest.mark.parametrize("backend", ["tektronix-awg5208", "keysight-m8190a"])
def test_no_sequencer_option(upload, backend):
    with running(backend) as stand_in:
        stand_in.instrument.options.remove("SEQ")
        outcome = upload(backend, stand_in)
        assert_failed(outcome, stand_in, "identify")
        assert "no sequencer" in outcome.err


@pytest.mark.parametrize(("backend", "found"), [(FAMILIES[0], "tektronix-awg70002"), (FAMILIES[1], "keysight-33522b")])
def test_another_model_of_the_family_is_turned_off(upload, backend, found):
    with running(found) as stand_in:
        outcome = upload(backend, stand_in)
        assert_failed(outcome, stand_in, "identify")
        assert stand_in.instrument.identity in outcome.err


@pytest.mark.parametrize("identity", ["ACME,Magnet supply,1,1", "", "\x1b[2Jgarbage"])
@pytest.mark.parametrize("backend", FAMILIES)
def test_a_stranger_gets_no_command(upload, backend, identity):
    with running(backend) as stand_in:
        stand_in.instrument.identity = identity
        outcome = upload(backend, stand_in)
        assert outcome.code == 1
        assert f"{stand_in.resource}: stage 'identify'" in outcome.err
        assert "unknown and unchanged" in outcome.err
        assert "\x1b" not in outcome.err
        assert list(stand_in.instrument.log) == ["*IDN?"]


@pytest.mark.parametrize("stage", ["waveforms", "arm"])
@pytest.mark.parametrize("backend", FAMILIES)
def test_ctrl_c_while_waiting_for_the_instrument(upload, backend, stage):
    with running(backend) as stand_in:
        strike(stand_in, sign_of(backend, stage), lambda reply: _thread.interrupt_main() or time.sleep(0.1) or reply)
        assert_failed(upload(backend, stand_in), stand_in, stage)


@pytest.mark.parametrize("fault", ["late", "dropped"])
def test_a_fault_on_the_users_own_resource(fault):
    with running(FAMILIES[1]) as stand_in, pyvisa.ResourceManager("@py").open_resource(stand_in.resource) as resource:
        strike(stand_in, sign_of(FAMILIES[1], "verify"), drop if fault == "dropped" else lambda r: time.sleep(1.1) or r)
        with pytest.raises(NuddError, match=r"stage 'verify'.*outputs are off"), Awg(resource, timeout=1) as awg:
            awg.upload(playlist_for(FAMILIES[1]))
        assert stand_in.outputs_on == []
        if fault == "late":
            resource.read_termination = "\n"
            assert resource.query("*IDN?") == stand_in.instrument.identity
