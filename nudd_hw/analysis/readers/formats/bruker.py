"""Bruker's BES3T, from EPR spectrometers: a description (.DSC) and bare numbers (.DTA), under one name.

The numbers run along X first, then Y, then Z. Each point has all its channels, each as a real and perhaps an
imaginary part. The twin is found by the name alone: nothing in a file can point to another.
"""

import math
import re
from pathlib import Path
from typing import TypeVar

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile, opening
from nudd_hw.analysis.readers.layouts.labelled import LabelledArray, labelled_sheet
from nudd_hw.analysis.readers.sheet import MAX_BYTES, Sheet, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief
from nudd_hw.files import read_bytes

_MARK = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s|\*[^\n]*\n)*+#DESC\s")
_BYTE_ORDERS = {"BIG": ">", "LIT": "<"}
_NUMBER_TYPES = {"C": "i1", "S": "i2", "I": "i4", "F": "f4", "D": "f8"}
_PARTS = {"REAL": ("IRFMT",), "CPLX": ("IRFMT", "IIFMT")}
Keys = dict[str, str]
Meaning = TypeVar("Meaning")


def recognises(file: DataFile, options: ReadOptions) -> bool:
    """The numbers have no mark. Other programs name text files .DTA, so one without a twin must also be binary."""
    if file.path.suffix.lower() == ".dta":
        return _twin(file.path, ".dsc") is not None or (b"\0" in file.content and not _is_utf16(file.content))
    return bool(_MARK.match(file.content))


def _is_utf16(data: bytes) -> bool:
    return data.startswith((b"\xff\xfe", b"\xfe\xff"))


def read(file: DataFile, options: ReadOptions) -> Sheet:
    is_description = bool(_MARK.match(file.content))
    suffix = ".dta" if is_description else ".dsc"
    twin = _twin(file.path, suffix)
    if twin is None:
        wanted = brief(file.path.stem + suffix.upper())
        raise InputError(f"this looks like one of Bruker's two files, and {wanted} is missing. Put it beside this one.")
    other = read_bytes(twin, MAX_BYTES)
    description, numbers = (file.content, other) if is_description else (other, file.content)
    with opening("Bruker description"):
        keys = _keys(description)
        sizes = {axis: int(keys.get(f"{axis}PTS", 1)) for axis in "ZYX" if keys.get(f"{axis}TYP") != "NODATA"}
        arrays = _channels(keys, numbers, sizes)
        arrays += [_axis(keys, axis, size) for axis, size in sizes.items() if size > 1]
    sheet = labelled_sheet(arrays, options)
    if options.time_scale() == (1, False):
        sheet.notes.append(
            "If the axis is the delay between two pulses, the echo is at twice that: give --time-factor 2."
        )
    return sheet.read_as(f"Bruker BES3T, with {brief(twin.name)}")


def _twin(path: Path, suffix: str) -> Path | None:
    twins = [path.with_suffix(suffix.upper()), path.with_suffix(suffix)]
    if path.suffix.islower():
        twins.reverse()
    return next((twin for twin in twins if twin.is_file()), None)


def _keys(description: bytes) -> Keys:
    """Those of the first layer, which describes the data. Later layers hold settings and history."""
    try:
        text = description.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = description.decode("latin-1")
    first_layer = re.split(r"#(?:SPL|DSL|MHL)\b", text, maxsplit=1)[0]
    pairs = (line.split(None, 1) for line in first_layer.splitlines())
    return {pair[0]: pair[1].strip() for pair in pairs if len(pair) == 2}


def _entry(keys: Keys, key: str, channel: int = 0) -> str:
    """A key has an entry for each channel between commas, or one for all."""
    entries = re.findall(r"'[^']*'|[^,'\s][^,']*", keys.get(key, "")) or [""]
    return str(entries[min(channel, len(entries) - 1)]).strip("' ")


def _known(key: str, value: str, meanings: dict[str, Meaning]) -> Meaning:
    if value.upper() not in meanings:
        raise InputError(f"{key} is {brief(value)} in the description, and only {', '.join(meanings)} can be read.")
    return meanings[value.upper()]


def _channels(keys: Keys, numbers: bytes, sizes: dict[str, int]) -> list[LabelledArray]:
    order = _known("BSEQ", _entry(keys, "BSEQ"), _BYTE_ORDERS)
    kinds = keys.get("IKKF", "REAL").split(",")
    check_cells(math.prod(sizes.values()) * len(kinds))
    fields = []
    for channel, kind in enumerate(kinds):
        for part in _known("IKKF", kind.strip(), _PARTS):
            code = _entry(keys, part, channel) or _entry(keys, "IRFMT", channel)
            fields.append((f"{part} {channel}", order + _known(part, code, _NUMBER_TYPES)))
    point = np.dtype(fields)
    expected = point.itemsize * math.prod(sizes.values())
    if len(numbers) != expected:
        raise InputError(
            f"the .DTA file has {len(numbers):,} bytes, and the .DSC file describes {expected:,}. Copy both again."
        )
    points = np.frombuffer(numbers, point).reshape(tuple(sizes.values()))
    channels = []
    for channel in range(len(kinds)):
        values: Array = points[f"IRFMT {channel}"].astype(float)
        if f"IIFMT {channel}" in dict(fields):
            values = values + 1j * points[f"IIFMT {channel}"].astype(float)
        name = _entry(keys, "IRNAM", channel) or "Intensity"
        name += f" {channel + 1}" if len(kinds) > 1 else ""
        channels.append(LabelledArray(name, values, tuple(sizes), _entry(keys, "IRUNI", channel)))
    return channels


def _axis(keys: Keys, axis: str, size: int) -> LabelledArray:
    name, unit = _entry(keys, f"{axis}NAM") or f"{axis} axis", _entry(keys, f"{axis}UNI")
    is_even = keys.get(f"{axis}TYP", "IDX") == "IDX"
    if axis == "X" and not is_even:
        raise InputError(
            "the times are uneven and stand in a third file (.XGF), which is not opened. Export the trace as text."
        )
    width = float(keys[f"{axis}WID"]) if is_even else 0
    if axis != "X" and not width:
        return LabelledArray(f"{axis} slice", np.arange(1.0, size + 1), (axis,), swept=True)
    values = float(keys[f"{axis}MIN"]) + np.linspace(0, width, size)
    # Both axes of a map are often called Time.
    if axis != "X" and name == _entry(keys, "XNAM"):
        name += f" {axis}"
    return LabelledArray(name, values, (axis,), unit, swept=True)
