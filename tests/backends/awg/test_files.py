"""What `nudd compile --out` writes for an AWG."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from awg_bench import FAMILIES, PROFILES, compiled, dense
from support import ROOT

from nudd_hw import Awg, StandIn, export, load_profile


def play(folder, number):
    """A reader written from the manual."""
    playlist = json.loads((folder / "playlist.json").read_text())
    waveforms, program = np.load(folder / "waveforms.npz"), playlist["programs"][number]
    parts = [
        np.zeros((len(playlist["channels"]), step["idle"]))
        if "idle" in step
        else np.tile(waveforms[step["segment"]], step["repeat"])
        for step in program["steps"]
    ]
    return playlist, program["lead"], np.hstack(parts)


@pytest.mark.parametrize("backend", PROFILES)
def test_the_playlist_plays_the_schedules_and_the_bytes_repeat(tmp_path, backend):
    def schedules():
        return compiled(backend, ["5 us", "12.34 us"], orders=[3, 2], experiment={"states": ["+y"]})

    written = export(schedules(), tmp_path / "a")
    for number, schedule in enumerate(schedules()):
        playlist, lead, samples = play(tmp_path / "a", number)
        assert np.abs(samples - list(dense(schedule, lead, samples.shape[1])[0].values())).max() < 1e-7
    assert (playlist["format"], playlist["sample_rate"]) == (1, load_profile(backend).sample_rate)
    assert playlist["inputs"] == schedule.inputs
    assert ("nudd.seqx" in [path.name for path in written]) == backend.startswith("tek")
    assert [path.read_bytes() for path in written] == [p.read_bytes() for p in export(schedules(), tmp_path / "b")]


def test_the_stored_sample_still_opens():
    playlist, lead, samples = play(ROOT / "tests/samples/awg-1", 0)
    (schedule,) = compiled("keysight-m8190a", "1 us", compile={"placement": "nearest"})
    assert playlist["format"] == 1
    assert np.abs(samples - list(dense(schedule, lead, samples.shape[1])[0].values())).max() < 1e-7


def test_markers_have_a_file_of_their_own(tmp_path):
    export(
        compiled(FAMILIES[0], bench={"markers": {"gate": {"kind": "blanking", "channel": 2, "marker": 3}}}), tmp_path
    )
    waveforms, markers = np.load(tmp_path / "waveforms.npz"), np.load(tmp_path / "markers.npz")
    assert list(markers) == list(waveforms)
    for name, bits in markers.items():
        assert np.array_equal(bits, [0 * bits[0], 4 * waveforms[name].any(axis=0)])


@pytest.mark.parametrize("backend", FAMILIES)
def test_the_transcript_is_what_an_upload_sends(tmp_path, backend):
    export(schedules := compiled(backend), tmp_path)
    lines = [line for line in (tmp_path / "upload.scpi").read_text().splitlines() if not line.startswith("#")]
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        awg.upload(schedules)
    sent = [header for line in stand_in.instrument.log if (header := line.split()[0])[0] != "*" and header[-1] != "?"]
    sent = [header for header in sent if not header.endswith((":CLE", "DEL:ALL", "STAB1:RES", "STAB2:RES"))]
    assert [command.split()[0] for line in lines for command in line.split(";:")] == sent


def test_a_wfmx_has_the_optional_tags_as_tektronix_spells_them(tmp_path):
    """As in MakeWFMXExample of Tektronix's Programmatic-Control-Examples."""
    export(compiled(FAMILIES[0]), tmp_path)
    content = (tmp_path / "nudd_w1.wfmx").read_bytes()
    header = ElementTree.fromstring(content[: content.index(b"</DataFile>") + len("</DataFile>")])
    tags = {node.tag.split("}")[-1]: (node.text, node.get("units")) for node in header.iter()}
    assert {tag: value for tag, value in tags.items() if tag.startswith("Rec")} == {
        "RecSamplingRate": ("2500000000", "Hz"),
        "RecAmplitude": ("NaN", "Volts"),
        "RecOffset": ("NaN", "Volts"),
    }
