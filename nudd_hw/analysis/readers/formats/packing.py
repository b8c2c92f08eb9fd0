"""Compressed files and archives. What they unpack to is limited."""

import bz2
import gzip
import io
import lzma
import zipfile
from dataclasses import replace
from typing import Any

from nudd_hw.analysis.readers.data_file import DataFile, check_unpacked, opening
from nudd_hw.analysis.readers.sheet import MAX_BYTES
from nudd_hw.errors import InputError, brief, listing

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")


def unpacked(file: DataFile) -> DataFile:
    """What a gzip, bzip2 or xz stream holds, or a zip archive of one file. Any other file stays as it is."""
    opener = next((opener for mark, opener in _STREAMS.items() if file.content.startswith(mark)), None)
    if opener:
        with opening("compressed file"), opener(io.BytesIO(file.content)) as stream:
            file = replace(file, content=stream.read(MAX_BYTES + 1))
        check_unpacked(len(file.content))
    members = zip_members(file)
    if not file.content.startswith(_ZIP_MARKS) or is_workbook(members) or is_npz(members):
        return file
    check_unpacked(sum(member.file_size for member in members))
    if len(members) != 1:
        names = listing(brief(member.filename) for member in members)
        raise InputError(f"this archive holds {names}. Save the table alone, as CSV or .xlsx.")
    with opening("archive"), zipfile.ZipFile(io.BytesIO(file.content)) as archive, archive.open(members[0]) as stream:
        return replace(file, content=stream.read(MAX_BYTES))


def zip_members(file: DataFile) -> list[zipfile.ZipInfo]:
    """The files in a zip archive. Any other file has none."""
    if not file.content.startswith(_ZIP_MARKS):
        return []
    with opening("archive"), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        return [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]


def is_workbook(members: list[zipfile.ZipInfo]) -> bool:
    return any(member.filename.startswith("xl/") for member in members)


def is_npz(members: list[zipfile.ZipInfo]) -> bool:
    return any(member.filename.endswith(".npy") for member in members)
