"""SCPI messages: how commands are put together, and how replies are read."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

# Blocks above 1 MiB are known to hang a USB link.
MAX_BLOCK_BYTES = 1_000_000
_MESSAGE_CHARACTERS = 2000
_MAX_REPLY_BYTES = 16 * MAX_BLOCK_BYTES
_MESSAGES_IN_AN_EXCHANGE = 32
_READ_BYTES = 2**16

Item = TypeVar("Item")


class BinaryMessage(NamedTuple):
    """A command whose last argument is binary. `head` ends in a comma or a space."""

    head: str
    payload: bytes

    @property
    def prefix(self) -> str:
        return f"{self.head}#{len(str(len(self.payload)))}{len(self.payload)}"


Message = str | BinaryMessage


def _runs(items: Iterable[Item], size: Callable[[Item], int], most: int) -> Iterator[list[Item]]:
    run: list[Item] = []
    total = 0
    for item in items:
        if run and total + size(item) > most:
            yield run
            run, total = [], 0
        run.append(item)
        total += size(item)
    if run:
        yield run


def batches(commands: Iterable[str]) -> Iterator[list[str]]:
    """Runs of commands that are short enough for one message."""
    return _runs(commands, lambda command: len(command) + 2, _MESSAGE_CHARACTERS)


def exchanges(items: Iterable[Item], size: Callable[[Item], int]) -> Iterator[list[Item]]:
    """Runs of transfers, each of `size` bytes, that are few and small enough to share one deadline."""
    return _runs(items, lambda item: max(size(item), MAX_BLOCK_BYTES // _MESSAGES_IN_AN_EXCHANGE), MAX_BLOCK_BYTES)


def joined(commands: Iterable[str]) -> str:
    return ";:".join(commands)


def encoded(message: Message) -> bytes:
    text, payload = (message, b"") if isinstance(message, str) else (message.prefix, message.payload)
    return text.encode("ascii") + payload + b"\n"


def as_text(reply: str) -> str:
    """An instrument's words on one line, with nothing that a terminal would obey."""
    letters = " ".join(reply.split())
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in letters)


def _read_some(resource: "MessageBasedResource") -> bytes:
    """One read, which stops at a line feed or at the end of the reply."""
    return resource.read_bytes(_READ_BYTES, chunk_size=_READ_BYTES, break_on_termchar=True)


def _to_end_of_line(resource: "MessageBasedResource", first: bytes) -> bytes:
    """The data tell where a line ends: over VXI-11, pyvisa-py loses the end of a reply that just fills a read."""
    parts = [first]
    while len(parts[-1]) == _READ_BYTES and not parts[-1].endswith(b"\n"):
        if len(parts) * _READ_BYTES >= _MAX_REPLY_BYTES:
            raise ValueError(f"a reply is longer than {_MAX_REPLY_BYTES:,} bytes")
        parts.append(_read_some(resource))
    return b"".join(parts)


def _next_line(resource: "MessageBasedResource") -> bytes:
    # Over HiSLIP, a read past the end of a reply gives nothing at once, where other links time out.
    if not (first := _read_some(resource)):
        raise TimeoutError
    return _to_end_of_line(resource, first)


def read_line(resource: "MessageBasedResource") -> str:
    return _next_line(resource).decode("latin-1").strip()


def read_error(resource: "MessageBasedResource") -> str:
    """One entry of the error queue. A Tektronix puts CR LF inside its quotes."""
    data = _next_line(resource)
    while _inside_quotes(data) and len(data) < _READ_BYTES:
        data += _next_line(resource)
    return data.decode("latin-1").strip()


def _inside_quotes(entry: bytes) -> bool:
    # A quoted command that was cut short can leave an odd quote inside, but the entry still ends with a single one.
    closed = entry.count(b'"') > 1 and entry.endswith(b'"\n') and not entry.endswith(b'""\n')
    return entry.count(b'"') % 2 == 1 and not closed


def read_block_or_line(resource: "MessageBasedResource") -> bytes | str:
    data = _read_some(resource)
    if not (header := re.match(rb"#([1-9])", data)):
        return _to_end_of_line(resource, data).decode("latin-1").strip()
    begins = 2 + int(header[1])
    ends = begins + int(data[2:begins])
    if ends > _MAX_REPLY_BYTES:
        raise ValueError(f"a block of {ends - begins:,} bytes was announced")
    # The first read may have stopped at a byte of the block that looks like a line feed.
    if len(data) < ends:
        data += resource.read_bytes(ends - len(data), chunk_size=_READ_BYTES)
    if not data[ends:].endswith(b"\n"):
        _read_some(resource)
    return data[begins:ends]
