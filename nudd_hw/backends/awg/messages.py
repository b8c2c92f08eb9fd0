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


def read_line(resource: "MessageBasedResource") -> str:
    return resource.read_bytes(_MAX_REPLY_BYTES, break_on_termchar=True).decode("latin-1").strip()


def read_block_or_line(resource: "MessageBasedResource") -> bytes | str:
    data = resource.read_bytes(_MAX_REPLY_BYTES, break_on_termchar=True)
    if not (header := re.match(rb"#([1-9])", data)):
        return data.decode("latin-1").strip()
    begins = 2 + int(header[1])
    ends = begins + int(data[2:begins])
    if ends > _MAX_REPLY_BYTES:
        raise ValueError(f"a block of {ends - begins:,} bytes was announced")
    # The first read stopped at a line feed, which may have been a byte of the block.
    if len(data) <= ends:
        data += resource.read_bytes(ends - len(data)) if len(data) < ends else b""
        read_line(resource)
    return data[begins:ends]
