"""Reading SCPI messages from a byte stream, and their headers and arguments."""

import io
import math
import re
from collections.abc import Callable
from typing import NamedTuple

Argument = str | bytes
_MAX_LINE_BYTES = 2**24
_MAX_BLOCK_BYTES = 2**28
_HEADER = re.compile(rb"[ \t\r]*([^\s;]*)[ \t\r]*")
_TEXT = re.compile(rb"""(?:"[^"\n]*"|'[^'\n]*'|[^,;\n])*""")
_BLOCK = re.compile(rb"[ \t]*#([1-9])")


class ScpiError(Exception):
    """Goes into the error queue."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(f'{code:+d},"{text}"')
        self.code, self.text = code, text


class Command(NamedTuple):
    """`header` is the whole path, in capitals. Text arguments have lost their quotes."""

    header: str
    arguments: tuple[Argument, ...]


def read_message(stream: io.BufferedIOBase) -> list[Command]:
    """The commands up to a line feed that is outside any block. Raises EOFError if the stream ends first."""

    def line() -> bytes:
        if not (data := stream.readline(_MAX_LINE_BYTES)).endswith(b"\n"):
            raise EOFError
        return data

    commands, path = [], ""
    data, at = line(), 0
    while True:
        found = _HEADER.match(data, at)
        assert found
        header, at = found[1].decode("latin-1").upper(), found.end()
        arguments: list[Argument] = []
        while data[at] not in b";\n":
            if (block := _BLOCK.match(data, at)) and (size := data[block.end() :][: int(block[1])]).isdigit():
                begins = block.end() + len(size)
                if int(size) > _MAX_BLOCK_BYTES:
                    raise EOFError
                if (missing := begins + int(size) - len(data)) >= 0:
                    data += stream.read(missing) + line()
                arguments.append(data[begins : begins + int(size)])
                at = begins + int(size)
            text = _TEXT.match(data, at)
            assert text
            if text[0].strip() or not block:
                arguments.append(text[0].decode("latin-1").strip().strip("\"'"))
            at = text.end() + (data[text.end()] == ord(","))
        if header and not header.startswith("*"):
            # Without a leading colon, a header goes on from the branch of the one before it.
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        if header:
            commands.append(Command(header, tuple(arguments)))
        if data[at] == ord("\n"):
            return commands
        at += 1


def header_pattern(syntax: str) -> re.Pattern[str]:
    """A manual's notation: `[SOURce#:]VOLTage` has an optional node, with a number that is captured."""
    either = re.sub(r"([A-Z]+)([a-z]+)", lambda word: f"{word[1]}(?:{word[2].upper()})?", syntax.replace("?", "@"))
    for notation, meaning in {"*": r"\*", "[": "(?:", "]": ")?", "#": r"(\d{0,9})", "@": r"\?"}.items():
        either = either.replace(notation, meaning)
    return re.compile(either)


def real(text: Argument, low: float = -math.inf, high: float = math.inf) -> float:
    try:
        value = float(text) if isinstance(text, str) else math.nan
    except ValueError:
        raise ScpiError(-104, "Data type error") from None
    if not (math.isfinite(value) and low <= value <= high):
        raise ScpiError(-222, "Data out of range")
    return value


def whole(text: Argument, low: float = 0, high: float = math.inf) -> int:
    if (value := real(text, low, high)) % 1:
        raise ScpiError(-104, "Data type error")
    return int(value)


def between(low: float, high: float) -> Callable[[Argument], float]:
    return lambda text: real(text, low, high)


def one_of(*words: str) -> Callable[[Argument], str]:
    """Reads a keyword in its short or long form, and gives the short one."""
    forms = {word.upper(): re.sub("[a-z]", "", word) for word in words}
    forms |= {short: short for short in forms.values()}

    def read(text: Argument) -> str:
        if str(text).upper() not in forms:
            raise ScpiError(-224, "Illegal parameter value")
        return forms[str(text).upper()]

    return read


def boolean(text: Argument) -> int:
    return int(one_of("ON", "OFF", "1", "0")(text) in ("ON", "1"))


def as_block(payload: bytes) -> bytes:
    size = b"%d" % len(payload)
    return b"#%d%s%s" % (len(size), size, payload)
