"""Tektronix's own files: a .wfmx for each waveform, and a .seqx archive with the sequence and all of them."""

import io
import zipfile
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from nudd_hw.arrays import Array

_NAMESPACE = "http://www.tektronix.com"
_SCHEMAS = r"file:///C:\Program%20Files\Tektronix\AWG70000\AWG\Schemas"
# The format needs a date, and the same inputs must give the same bytes.
_TIMESTAMP = "2000-01-01T00:00:00.000+00:00"


class ChannelWaveform(NamedTuple):
    """One channel of a segment. In `markers`, bit 0 is marker 1."""

    samples: Array
    markers: Array | None


class SequenceStep(NamedTuple):
    tracks: list[str]
    repeat: int
    waits: bool


def tektronix_files(
    name: str, model: str, tracks: dict[str, ChannelWaveform], steps: list[SequenceStep], sample_rate: float
) -> dict[str, bytes]:
    waveforms = {f"{key}.wfmx": wfmx(track, sample_rate) for key, track in tracks.items()}
    members = {
        f"Sequences/{name}.sml": _sequence(name, steps, sample_rate),
        **{f"Waveforms/{file}": content for file, content in waveforms.items()},
        "setup.xml": _setup(name, model),
        "userNotes.txt": b"",
    }
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for member, content in members.items():
            archive.writestr(zipfile.ZipInfo(member), content)
    return {f"{name}.seqx": stream.getvalue(), **waveforms}


def _add(parent: Element, **children: object) -> None:
    for tag, text in children.items():
        SubElement(parent, tag).text = str(text)


def _data_file(schema: str) -> tuple[Element, Element, Element]:
    """The root, its DataDescription and its ProductSpecific."""
    root = Element("DataFile", offset="0" * 9, version="0.1")
    attributes = {
        "xmlns": _NAMESPACE,
        "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
        "xsi:schemaLocation": f"{_NAMESPACE} {_SCHEMAS}\\{schema}",
    }
    sets = SubElement(SubElement(root, "DataSetsCollection", attributes), "DataSets", version="1", xmlns=_NAMESPACE)
    SubElement(root, "Setup")
    return root, SubElement(sets, "DataDescription"), SubElement(sets, "ProductSpecific", name="")


def _text(root: Element) -> bytes:
    return tostring(root, encoding="unicode").replace("><", ">\r\n<").encode("ascii")


def _header(root: Element) -> bytes:
    """The XML, whose `offset` is its own length."""
    root.set("offset", f"{len(_text(root)):09d}")
    return _text(root)


def wfmx(track: ChannelWaveform, sample_rate: float) -> bytes:
    root, description, product = _data_file("awgDataSets.xsd")
    _add(
        description,
        NumberSamples=len(track.samples),
        SamplesType="AWGWaveformSample",
        MarkersIncluded="false" if track.markers is None else "true",
        NumberFormat="Single",
        Endian="Little",
        Timestamp=_TIMESTAMP,
    )
    SubElement(product, "RecSamplingRate", units="Hz").text = f"{sample_rate:.15g}"
    for tag in ("RecAmplitude", "RecOffset"):
        SubElement(product, tag, units="Volts").text = "NaN"
    _add(product, SerialNumber="", SoftwareVersion="1.0.0917", UserNotes="", OriginalBitDepth="Floating", Thumbnail="")
    SubElement(product, "CreatorProperties", name="")
    markers = b"" if track.markers is None else track.markers.tobytes()
    return _header(root) + track.samples.astype("<f4").tobytes() + markers


def _sequence(name: str, steps: list[SequenceStep], sample_rate: float) -> bytes:
    root, description, _ = _data_file("awgSeqDataSets.xsd")
    _add(
        description,
        SequenceName=name,
        Timestamp=_TIMESTAMP,
        JumpTiming="JumpImmed",
        RecSampleRate=f"{sample_rate:.15g}",
        RepeatFlag="false",
    )
    SubElement(description, "PatternJumpTable", Enabled="false", Count="65536")
    table = SubElement(description, "Steps", StepCount=str(len(steps)), TrackCount=str(len(steps[0].tracks)))
    for number, step in enumerate(steps, 1):
        entry = SubElement(table, "Step")
        _add(
            entry,
            StepNumber=number,
            Repeat="RepeatCount" if step.repeat > 1 else "Once",
            RepeatCount=step.repeat,
            WaitInput="TrigA" if step.waits else "None",
            EventJumpInput="None",
            EventJumpTo="Next",
            EventJumpToStep=1,
            GoTo="StepIndex" if number == len(steps) else "Next",
            GoToStep=1,
        )
        assets, flags = SubElement(entry, "Assets"), SubElement(entry, "Flags")
        for waveform in step.tracks:
            _add(SubElement(assets, "Asset"), AssetName=waveform, AssetType="Waveform")
            flag_set = SubElement(flags, "FlagSet")
            for letter in "ABCD":
                SubElement(flag_set, "Flag", name=letter).text = "NoChange"
    return _header(root)


def _setup(name: str, model: str) -> bytes:
    root = Element("RSAPersist", version="0.1")
    _add(root, Application="Pascal", MainSequence=name)
    product = SubElement(root, "ProductSpecific", name=model)
    _add(product, SerialNumber="", SoftwareVersion="5.3.0128.0")
    SubElement(product, "CreatorProperties", name="")
    return _text(root)
