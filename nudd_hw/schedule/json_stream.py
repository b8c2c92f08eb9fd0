"""Reading a JSON file that is too large for memory, one value at a time."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

from nudd_hw.files import unicode_encoding

_CHUNK_BYTES = 2**20
# The most text that one value may take. A schedule's longest, its waveforms, stay far below it.
_MAX_VALUE_LETTERS = 2**29
# An error this far before the end of the text is no sign that the value merely goes on in the next chunk.
_LONGEST_TOKEN = 1024
_SPACE = re.compile(r"[ \t\r\n]*")


class JsonStream:
    """At each step of `object_keys` or `list_items`, the caller reads one value.

    Text that is not JSON raises ValueError.
    """

    def __init__(self, stream: BinaryIO) -> None:
        head = stream.read(_CHUNK_BYTES)
        self._stream = stream
        self._decode = codecs.getincrementaldecoder(unicode_encoding(head) or "utf-8")().decode
        self._parse = json.JSONDecoder().raw_decode
        self._text, self._at, self._passed = self._decode(head), 0, 0

    def next_is(self, letter: str) -> bool:
        return self._next_letter() == letter

    def value(self) -> Any:
        self._next_letter()
        while True:
            try:
                value, end = self._parse(self._text, self._at)
            except json.JSONDecodeError as error:
                may_go_on = error.msg.startswith("Unterminated") or len(self._text) - error.pos < _LONGEST_TOKEN
                place = self._passed + error.pos
                if not (may_go_on and self._read_more()):
                    raise ValueError(f"{error.msg} at character {place:,}") from None
                continue
            # A number at the end of the text may have more digits in the next chunk.
            if len(self._text) - end > _LONGEST_TOKEN or not self._read_more():
                self._at = end
                return value

    def list_items(self) -> Iterator[int]:
        return self._members("[", "]")

    def object_keys(self) -> Iterator[str]:
        for _ in self._members("{", "}"):
            if not self.next_is('"'):
                raise self._expected("a key in quotes")
            key = self.value()
            self._take(":")
            yield key

    def finish(self) -> None:
        if self._next_letter():
            raise self._expected("the end of the file")

    def _members(self, opening: str, closing: str) -> Iterator[int]:
        self._take(opening)
        number = 0
        while not self.next_is(closing):
            if number:
                self._take(",")
            yield number
            number += 1
        self._take(closing)

    def _take(self, letter: str) -> None:
        if not self.next_is(letter):
            raise self._expected(repr(letter))
        self._at += 1

    def _expected(self, what: str) -> ValueError:
        return ValueError(f"Expecting {what} at character {self._passed + self._at:,}")

    def _next_letter(self) -> str:
        """Skips white space. Empty at the end of the file."""
        while True:
            letter = self._text[self._at : self._at + 1]
            if letter not in " \t\r\n":
                return letter
            if space := _SPACE.match(self._text, self._at):
                self._at = space.end()
            if self._at == len(self._text) and not self._read_more():
                return ""

    def _read_more(self) -> bool:
        """Doubles the unread text, so that a long value is parsed only a few times. False at the end of the file."""
        unread = len(self._text) - self._at
        if unread > _MAX_VALUE_LETTERS:
            raise ValueError(f"the value at character {self._passed + self._at:,} is too long")
        data = self._stream.read(max(_CHUNK_BYTES, unread))
        if data:
            self._passed += self._at
            self._text, self._at = self._text[self._at :] + self._decode(data), 0
        return bool(data)
