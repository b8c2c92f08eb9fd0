"""Checks against other people's code. The clients connect only to stand-ins that these tests start."""

import io
import re
import sys
import zipfile
from unittest.mock import MagicMock
from xml.etree import ElementTree

import numpy as np
import pytest
from awg_bench import compiled, written_out

from nudd_hw import Awg, StandIn, pack
from nudd_hw.backends.awg.export import files

MARKERS = {"switch": {"kind": "blanking", "after": "7 ns"}, "scope": {"kind": "trigger", "marker": 2}}


def command_tree(node):
    for name in dir(type(node)):
        if isinstance(getattr(type(node), name), property):
            child = getattr(node, name)
            child = child[1] if isinstance(child, dict) else child
            if hasattr(child, "cmd_syntax"):
                yield child
                yield from command_tree(child)


# Optional nodes, which tm_devices spells out.
OPTIONAL = {"AWGC:RUN": ":IMM", "AWGC:STOP": ":IMM", "SYST:ERR": ":NEXT", "SOUR1:VOLT": ":LEV:IMM:AMPL"}


@pytest.mark.parametrize(
    ("backend", "tree"),
    [("tektronix-awg5208", "AWG5200"), ("tektronix-awg70002", "AWG70KA"), ("tektronix-awg70002", "AWG70KB")],
)
def test_every_tektronix_command_is_in_tm_devices(backend, tree):
    commands = getattr(pytest.importorskip("tm_devices.commands", reason="needs tm_devices"), f"{tree}Commands")()
    # Release 3.7.0 defines this branch, but hangs Python's own SystemError in its place.
    errors = sys.modules[type(commands.system).__module__].SystemErrorCmd(None, "SYSTem:ERRor")
    known = {re.sub("[a-z]", "", node.cmd_syntax): node for node in (*command_tree(commands), *command_tree(errors))}
    markers = {**MARKERS, "laser": {"kind": "trigger", "channel": 2, "low": "0 V", "high": "1 V"}}
    bench = {"markers": markers, "awg": {"reference": "external", "trigger_level": "1 V"}}
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        for _ in range(2):
            awg.upload(compiled(backend, bench=bench))
        awg.arm()
        awg.trigger()
    headers = {re.sub(r"\d+", "1", line.split()[0]) for line in stand_in.instrument.log}
    assert len(headers) > 60
    for header in headers:
        name = re.sub(r"VOLT:(?=OFFS|HIGH|LOW)", "VOLT:LEV:IMM:", header.removesuffix("?"))
        node = known[name + OPTIONAL.get(name, "")]
        assert hasattr(node, "query" if header.endswith("?") else "write"), header


def outline(document, *ignored):
    """Every element in order, with its attributes and text, and the bytes that follow the XML."""
    offset = int(found[1]) if (found := re.search(rb'offset="(\d{9})"', document[:40])) else len(document)
    nodes = []
    for node in ElementTree.fromstring(document[:offset]).iter():
        free = node.tag.split("}")[-1] in ("DataFile", "Timestamp", *ignored)
        nodes.append((node.tag, sorted(node.attrib) if free else node.attrib, free or (node.text or "").strip()))
    assert document[:offset].endswith(b">")
    return nodes, document[offset:]


@pytest.mark.parametrize("markers", [{}, {**MARKERS, "laser": {"kind": "readout", "channel": 2}}])
def test_wfmx_and_seqx_agree_with_qcodes(markers):
    module = pytest.importorskip("qcodes.instrument_drivers.tektronix.AWG70000A", reason="needs qcodes")
    writer = module.TektronixAWG70000Base
    schedules = compiled("tektronix-awg70002", ["9 us", "15 us"], bench={"markers": markers})
    playlist, written = pack(schedules), files(schedules)
    steps = [(step, index == 0) for program in playlist.programs for index, step in enumerate(program.steps)]
    assert len(steps) > 10

    def volts_and_markers(segment, row):
        volts = segment.samples[row].astype(float) * 0.25
        return np.array([volts, segment.markers[row] & 1, segment.markers[row] >> 1]) if markers else volts

    waveforms = [[volts_and_markers(playlist.segments[step.segment], row) for step, _ in steps] for row in (0, 1)]
    zeros = [0] * len(steps)
    waits, repeats = [int(first) for _, first in steps], [step.repeat for step, _ in steps]
    reference = writer.makeSEQXFile(waits, repeats, zeros, zeros, [*zeros[1:], 1], waveforms, [0.5, 0.5], "nudd")
    ours, theirs = (zipfile.ZipFile(io.BytesIO(archive)) for archive in (written["nudd.seqx"], reference))
    assert [n for n in ours.namelist() if "Waveforms/" not in n] == [n for n in theirs.namelist() if "Wave" not in n]
    for member, ignored in (
        ("setup.xml", ("SerialNumber", "ProductSpecific")),
        ("Sequences/nudd.sml", ("AssetName", "RecSampleRate")),
    ):
        assert outline(ours.read(member), *ignored) == outline(theirs.read(member), *ignored)
    assets = [re.findall(r"<AssetName>(\w+)<", z.read("Sequences/nudd.sml").decode()) for z in (ours, theirs)]
    for own, other in zip(*assets, strict=True):
        assert ours.read(f"Waveforms/{own}.wfmx") == written[f"{own}.wfmx"]
        # QCoDeS spells three optional tags with "Recc", and Tektronix with "Rec".
        nodes, data = outline(theirs.read(f"Waveforms/{other}.wfmx"), "ReccSamplingRate")
        expected = [(tag.replace("Recc", "Rec"), *rest) for tag, *rest in nodes], data
        assert outline(written[f"{own}.wfmx"], "RecSamplingRate") == expected


@pytest.fixture
def m8190a(monkeypatch):
    """pyarbtools' client and its stand-in. Its window needs Tk, and is not used."""
    monkeypatch.setitem(sys.modules, "pyarbtools.gui", MagicMock())
    instruments = pytest.importorskip("pyarbtools.instruments", reason="needs pyarbtools")
    with StandIn("keysight-m8190a") as stand_in:
        client = instruments.M8190A("127.0.0.1", port=stand_in.port, reset=True)
        client.configure(res="wsp", fs=6e9, out1="dac", amp1=0.5, func1="sts")
        yield client, stand_in
        client.close()


def test_pyarbtools_plays_a_sequence_on_the_stand_in(m8190a):
    client, stand_in = m8190a
    ramp = np.linspace(-1, 1, 640)
    first, second = (client.download_wfm(values, wfmFormat="real", sampleMkrLength=9) for values in (ramp, -ramp))
    client.create_sequence(3)
    client.insert_wfm_in_sequence(first, 0, seqStart=True)
    client.insert_idle_in_sequence(1, idleDelay=1001)
    client.insert_wfm_in_sequence(second, 2, seqEnd=True)
    client.play_sequence()
    client.stop()
    client.err_check()
    samples, markers = written_out(stand_in.shots[0][1])
    assert np.abs(samples[:-1] - np.concatenate([ramp, np.zeros(1001), -ramp])).max() < 1 / 2047
    assert np.flatnonzero(markers & 1).tolist() == [*range(9), *range(1641, 1650)]


def test_pyarbtools_sends_the_same_sample_words(m8190a):
    """It cuts towards zero where we round, so it is given each sample moved out by half a step."""
    client, theirs = m8190a
    qubit, bench = {"intermediate_frequency": "1.234 GHz"}, {"markers": {"switch": MARKERS["switch"]}}
    with StandIn("keysight-m8190a") as ours, Awg(ours.resource) as awg:
        playlist = awg.upload(compiled("keysight-m8190a", qubit=qubit, bench=bench))
    for number, (samples, markers) in enumerate(playlist.segments.values(), 1):
        values, high = samples[0].astype(float), np.flatnonzero(markers[0])
        marker = {"sampleMkr": int(high[0]) if len(high) else 0, "sampleMkrLength": len(high), "syncMkrLength": 0}
        assert client.download_wfm(values + np.sign(values) * 0.5 / 2047, wfmFormat="real", **marker) == number
        client.err_check()
        words = [stand_in.instrument.memory[1].segments[number].words for stand_in in (ours, theirs)]
        assert np.array_equal(*words)
        assert np.abs((client.check_wfm(values) >> 4) - (words[0] >> 4)).max() <= 1
    assert number > 8


def test_pymeasure_plays_a_waveform_on_the_stand_in():
    module = pytest.importorskip("pymeasure.instruments.agilent.agilent33500", reason="needs pymeasure")
    codes = list(range(-32000, 32001, 1000))
    with StandIn("keysight-33522b") as stand_in:
        client = module.Agilent33500(stand_in.resource, visa_library="@py", read_termination="\n", timeout=10_000)
        assert "33522B" in client.id
        client.trigger_source = "BUS"
        channel = client.channels[1]
        channel.data_volatile_clear()
        channel.data_arb("ramp", codes)
        channel.arb_file, channel.shape, channel.arb_filter = "ramp", "ARB", "STEP"
        channel.arb_srate, channel.amplitude, channel.output = 1e8, 0.3, True
        client.trigger()
        assert client.check_errors() == []
        assert (channel.arb_srate, channel.shape, channel.output) == (1e8, "ARB", True)
        client.adapter.close()
    (trace,) = stand_in.shots[0].values()
    assert (trace.amplitude, trace.sample_rate) == (0.3, 1e8)
    assert np.rint(trace.runs[0].samples * 32).tolist() == [code // 1000 for code in codes]  # spanning the amplitude
