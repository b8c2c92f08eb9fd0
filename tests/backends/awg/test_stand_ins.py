"""The stand-ins enforce their instruments' rules, or passing against them would prove nothing."""

import io
import re
import socket

import pytest
from support import ROOT

from nudd_hw import StandIn
from nudd_hw.backends.awg.stand_in.scpi import Command, read_message


def ask(backend, message):
    with StandIn(backend) as stand_in, socket.create_connection(("127.0.0.1", stand_in.port), 10) as connection:
        connection.sendall(message + b"\n:SYST:ERR?\n")
        return connection.makefile("rb").readline().decode()


def block(payload):
    return b"#6%06d" % len(payload) + payload


def table(*entries):
    """M8190A segments 1 and 2 of 5 vectors and 3 of 257, and a sequence of them and of idle delays."""
    words = [[0, 1, 1, entry, 0, 2**32 - 1] if entry < 9 else [2**31, 1, 0, 0, entry, 0] for entry in entries]
    words[0][0] += 2**28
    words[-1][0] += 2**30
    listed = ",".join(str(word) for entry in words for word in entry).encode()
    return b"TRAC:DEF 1,240;DEF 2,240;DEF 3,12336;:STAB:DATA 0," + listed + b";:FUNC:MODE STS;:INIT:IMM"


ARB = b"DATA:ARB:DAC a," + block(bytes(128))
TWO_TRACKS = (
    b'WLIS:WAV:NEW "a",%d;NEW "b",%d;:SLIS:SEQ:NEW "s",1,2;STEP1:TASS1:WAV "s","a";'
    b':SLIS:SEQ:STEP1:TASS2:WAV "s","b";:SOUR1:CASS:SEQ "s",1'
)


@pytest.mark.parametrize(
    ("backend", "message", "error"),
    [
        ("tektronix-awg5208", TWO_TRACKS % (2400, 2400), "No error"),
        ("tektronix-awg5208", TWO_TRACKS % (2399, 2399), "too short"),
        ("tektronix-awg5208", TWO_TRACKS % (2400, 2401), "differ in length"),
        ("tektronix-awg5208", b'SLIS:SEQ:NEW "s",1;STEP1:RCO "s",1048577', "out of range"),
        ("tektronix-awg5208", b'WLIS:WAV:NEW "a",2400;DATA "a",0,2400,' + block(bytes(9596)), "Invalid block"),
        ("tektronix-awg5208", b'WLIS:WAV:NEW "a",9;DATA "a",0,1,' + block(b"\xaeG\x81?"), "out of range"),
        ("tektronix-awg70002", b"OUTP3 1", "suffix"),
        ("tektronix-awg70002", b"FORM:BORD SWAP", "Undefined header"),
        ("tektronix-awg70002", b"AWGC:RUN 1", "number of parameters"),
        ("keysight-33622a", ARB + b";:" + ARB, "+786"),
        ("keysight-33622a", b"DATA:ARB:DAC a," + block(bytes(62)), "too short"),
        ("keysight-33622a", b"DATA:ARB:DAC thirteen_long," + block(bytes(128)), "bad name"),
        ("keysight-33622a", ARB + b";:DATA:SEQ " + block(b"s" + b",a,0,once,maintain,4" * 512), "No error"),
        ("keysight-33622a", ARB + b";:DATA:SEQ " + block(b"s" + b",a,0,once,maintain,4" * 513), "too many steps"),
        ("keysight-33622a", ARB + b";:DATA:SEQ " + block(b"s,a,0,once,highAtStartGoLow,62"), "out of range"),
        ("keysight-33522b", b"FUNC:ARB:SRAT 250e6;FILT OFF", "filter off"),
        ("keysight-m8190a", b"TRAC:DEF 1,320", "segment length"),
        ("keysight-m8190a", b"FREQ:RAST 12e9", "bit mode"),
        ("keysight-m8190a", b"FREQ:RAST 12e9;:TRAC1:DWID WSP;:TRAC2:DWID WSP", "No error"),
        ("keysight-m8190a", table(1, 2, 3, 1), "No error"),
        ("keysight-m8190a", table(1, 12000, 2, 1), "No error"),
        ("keysight-m8190a", table(1, 2, 1), "linear playtime"),
        ("keysight-m8190a", table(1, 3), "linear playtime"),
        ("keysight-m8190a", table(1, 500, 500, 2), "adjacent"),
        ("keysight-m8190a", table(1, 479, 2), "idle delay"),
        ("keysight-m8190a", table(1, 500), "ends on an idle"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_rules(backend, message, error):
    assert error in ask(backend, message)


@pytest.mark.parametrize("payload", [b"\n", b';,\n"\xff#19\n', b"plain", b"\r\n" * 50])
def test_a_block_is_read_by_its_length(payload):
    stream = io.BytesIO(b'a:b "x;y", ' + block(payload) + b";c 1;*OPC?;:d\r\nnext\n")
    assert read_message(stream) == [
        Command("A:B", ("x;y", payload)),
        Command("A:C", ("1",)),
        Command("*OPC?", ()),
        Command("D", ()),
    ]
    assert stream.read() == b"next\n"


def test_they_share_no_code_with_the_drivers_or_the_packing():
    sources = "".join(path.read_text() for path in (ROOT / "nudd_hw/backends/awg/stand_in").glob("*.py"))
    assert set(re.findall(r"from nudd_hw\.backends\.awg\.(\w+)", sources)) == {"stand_in"}
