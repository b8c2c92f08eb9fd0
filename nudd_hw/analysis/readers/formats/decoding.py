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
_CHARACTERS_FOR_FORMAT = 1000


@contextmanager
def decoded(file: DataFile, options: ReadOptions) -> Iterator[io.TextIOWrapper]:
    encoding = _encoding_of(file.content, options.encoding)
    try:
        yield io.TextIOWrapper(io.BytesIO(file.content), encoding, errors="replace", newline=None)
    except UnicodeError:
        raise InputError(f"this is not text in {encoding}. Give the right --encoding.") from None


def text_start(file: DataFile, options: ReadOptions) -> str:
    with decoded(file, options) as stream:
        return stream.read(_CHARACTERS_FOR_FORMAT)


def _encoding_of(data: bytes, given: str | None) -> str:
    if given:
        try:
            b"a".decode(given, "replace")
        except (LookupError, ValueError):
            raise InputError(f"--encoding {brief(given)} is not known. Use one like utf-8 or cp1252.") from None
        return "utf-8-sig" if codecs.lookup(given).name == "utf-8" else given
    if marked := unicode_encoding(data):
        return marked
    if b"\0" in data[:_BYTES_FOR_BINARY].rstrip(b"\0"):
        raise InputError("this is neither text nor a format that is known here. Save it as CSV, .xlsx, .npz or HDF5.")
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
    if re.search(rb"[\x80-\xff]{4}", head):
        from charset_normalizer import from_bytes

        if guess := from_bytes(head).best():
            return guess.encoding
    return "cp1252"
