"""From bytes to text, in any usual encoding and with any line end."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.errors import InputError, brief
from nudd_hw.files import unicode_encoding

_CODE_PAGES = ("cp1252", "cp850", "cp932", "gbk")
# How much of a file's start is searched for zero bytes, for its encoding, and for the mark of a format.
_BYTES_FOR_BINARY = 4096
_BYTES_FOR_ENCODING = 200_000
_CHARACTERS_FOR_FORMAT = 4000
# Control codes that text does not use, even with a terminal's colours in it. They are 9% of random bytes.
_CONTROLS = re.compile(rb"[\x01-\x06\x0e-\x19\x1c-\x1f\x7f]")
_CONTROL_SHARE, _CONTROL_KINDS = 0.04, 4
# A table in UTF-16 is mostly digits. Binary numbers with many zero bytes pass for UTF-16, but for this.
_PLAIN_SHARE = 0.7


@contextmanager
def decoded(file: DataFile, options: ReadOptions) -> Iterator[io.TextIOWrapper]:
    encoding = _encoding_of(file.content, options.encoding)
    if _is_binary(file.content, encoding):
        raise InputError("this is neither text nor a format that is known here. Save it as CSV, .xlsx, .npz or HDF5.")
    try:
        yield io.TextIOWrapper(io.BytesIO(file.content), encoding, errors="replace", newline=None)
    except UnicodeError:
        raise InputError(f"this is not text in {encoding}. Check --encoding, or leave it out.") from None


def text_start(file: DataFile, options: ReadOptions) -> str:
    with decoded(file, options) as stream:
        return stream.read(_CHARACTERS_FOR_FORMAT)


def _is_binary(data: bytes, encoding: str) -> bool:
    head = data[:_BYTES_FOR_BINARY]
    if codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
            return False
        text = head.decode(encoding, "replace").rstrip("\0")
        return len(re.findall(r"[\s -~]", text)) < _PLAIN_SHARE * len(text)
    # Some instruments write a header of text, and then binary numbers.
    return b"\0" in head.rstrip(b"\0") or _has_controls(head) or _has_controls(data[-_BYTES_FOR_BINARY:])


def _has_controls(part: bytes) -> bool:
    found = _CONTROLS.findall(part)
    return len(found) > _CONTROL_SHARE * len(part) and len(set(found)) >= _CONTROL_KINDS


def _encoding_of(data: bytes, given: str | None) -> str:
    if given:
        try:
            b"a".decode(given, "replace")
        except (LookupError, ValueError):
            raise InputError(f"--encoding {brief(given)} is not known. Use one like utf-8 or cp1252.") from None
        return "utf-8-sig" if codecs.lookup(given).name == "utf-8" else given
    if marked := unicode_encoding(data):
        return marked
    head = data[:_BYTES_FOR_ENCODING]
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
        return "utf-8"
    except UnicodeDecodeError:
        return _code_page(head)


def _code_page(head: bytes) -> str:
    """In a legacy code page only the micro sign matters to the result, so the page that shows one is right."""
    for page in _CODE_PAGES:
        if re.search(r"(?<![^\W_\d])[µμ]s", head.decode(page, "replace")):
            return page
    if re.search(rb"[\x80-\xff]{4}", head) and not _has_controls(head):
        from charset_normalizer import from_bytes

        if guess := from_bytes(head).best():
            return guess.encoding
    return "cp1252"
