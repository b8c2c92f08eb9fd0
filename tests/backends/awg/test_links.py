"""Uploads and errors over sockets, VXI-11 and HiSLIP."""

import pytest
from awg_bench import FAMILIES, assert_played, compiled, send
from lan_servers import PROTOCOLS, served
from support import ROOT

from nudd_hw import Awg, NuddError, StandIn
from nudd_hw.backends.awg.link import Link
from nudd_hw.backends.awg.stand_in.scpi import as_block


@pytest.mark.parametrize("protocol", ["vxi11", "hislip"])
@pytest.mark.parametrize("backend", FAMILIES)
def test_an_upload_plays_over_each_protocol(backend, protocol):
    schedules = compiled(backend, qubit={"intermediate_frequency": "37.1234 MHz"})
    with StandIn(backend) as stand_in, served(stand_in, protocol) as address:
        with Awg(address, visa_library="@py") as awg:
            playlist = awg.upload(schedules)
            awg.arm()
            stand_in.trigger()
        assert stand_in.outputs_on == []
    assert_played(stand_in.shots[0], playlist.programs[0])


def test_a_read_back_that_ends_with_a_chunk_is_verified(nudd):
    spec = ROOT / "tests/backends/awg/specs/vxi11-length.toml"
    with StandIn("tektronix-awg5208") as stand_in, served(stand_in, "vxi11") as address:
        outcome = nudd("upload", spec, "--resource", address, "--visa-library", "@py", "--json")
    assert outcome.code == 0, outcome.err
    assert outcome.json["verified"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_replies_of_any_length_are_read_whole(protocol):
    """Around pyvisa's own chunk of 20,480 bytes, and around powers of two."""
    with StandIn(FAMILIES[0]) as stand_in, served(stand_in, protocol) as address:
        stand_in.instrument.on("TEXT?", lambda size: "x" * int(size))
        stand_in.instrument.on("BLOCk?", lambda size, last: as_block(b"x" * (int(size) - 1) + bytes([int(last)])))
        link = Link(address, 5, "@py")
        link.open()
        for whole in (20_480, 40_960, 2**16, 2**17):
            for size in range(whole - 10, whole + 2):
                replies = link.query_data([f"TEXT? {size}", f"BLOC? {size},10", f"BLOC? {size},120"])
                assert replies == ["x" * size, b"x" * (size - 1) + b"\n", b"x" * size]
            assert link.query(f"TEXT? {whole - 1}") == "x" * (whole - 1)
        assert link.errors() == []
        link.close()


def rejecting(stand_in, header):
    """Make the instrument take this header for one that it does not know."""
    execute = stand_in.instrument.execute
    stand_in.instrument.execute = lambda c: execute(c._replace(header=f"NO:{header}") if c.header == header else c)


def failure_of(stand_in, protocol, backend=FAMILIES[0], timeout=30):
    schedules = compiled(backend)
    with (
        served(stand_in, protocol) as address,
        pytest.raises(NuddError) as caught,
        Awg(address, timeout=timeout, visa_library="@py") as awg,
    ):
        awg.upload(schedules)
    return str(caught.value)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_an_error_with_a_line_break_is_read_as_one(protocol):
    with StandIn(FAMILIES[0]) as stand_in:
        rejecting(stand_in, "CLOC:JITT")
        message = failure_of(stand_in, protocol)
    assert """reports -113,"Undefined header; NO:CLOC:JITT " after 'CLOC:JITT 0'. Its outputs are off""" in message


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("header", ["SLIS:SEQ:TRAC:MAX?", "OUTP2:PATH?"], ids=["alone", "among others"])
def test_a_rejected_query_is_reported_with_the_instruments_error(protocol, header):
    with StandIn(FAMILIES[0]) as stand_in:
        rejecting(stand_in, header)
        message = failure_of(stand_in, protocol, timeout=1.5)
        assert send(stand_in, "SYST:ERR?") == '0,"No error"'
    assert f'-113,"Undefined header; NO:{header}' in message
    assert "Check the link" not in message and "-420" not in message and "outputs are off" in message


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_what_an_instrument_says_stays_text(protocol):
    with StandIn(FAMILIES[0]) as stand_in:
        errors = stand_in.instrument.errors
        stand_in.instrument.on("NO:CLOC:JITT", lambda _: errors.append('-1,"\x1b[2J\x9b\x07 ""a""\r\nverified"'))
        rejecting(stand_in, "CLOC:JITT")
        message = failure_of(stand_in, protocol)
    assert message.isprintable()
    assert r'-1,"\x1b[2J\x9b\x07 ""a"" verified"' in message


def test_the_identity_stays_text():
    with StandIn(FAMILIES[0]) as stand_in, served(stand_in, "hislip") as address:
        stand_in.instrument.identity += "\x1b[2J\noutputs off"
        with Awg(address, FAMILIES[0], visa_library="@py") as awg:
            awg.stop()
    assert awg.identity.endswith(r"\x1b[2J outputs off")
