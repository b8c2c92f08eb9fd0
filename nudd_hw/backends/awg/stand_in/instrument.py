"""What all stand-in instruments share: settings, the error queue, and the record of what they played."""

import inspect
import re
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.stand_in.scpi import Argument, Command, ScpiError, header_pattern
from nudd_hw.spec.device.awg_limits import AwgLimits

_QUEUE_LENGTH = 30
_LOG_LENGTH = 100_000


class PlayedRun(NamedTuple):
    """Samples that are played `repeat` times. In `markers`, bit 0 is marker 1.

    The samples include the offset. Times half the channel's amplitude, they are volts into 50 ohm.
    """

    samples: Array
    markers: Array
    repeat: int


class ChannelPlayback(NamedTuple):
    """One channel's output after a trigger. `held` is what stays on it until the next one."""

    amplitude: float
    sample_rate: float
    runs: list[PlayedRun]
    held: PlayedRun


# The channels that are on, by number.
Shot = dict[int, ChannelPlayback]


def level(sample: float, markers: int = 0, samples: int = 1) -> PlayedRun:
    return PlayedRun(np.array([sample]), np.array([markers], np.uint8), samples)


def last_level(runs: list[PlayedRun]) -> PlayedRun:
    return level(runs[-1].samples[-1], runs[-1].markers[-1])


def through_dac(values: Array, bits: int) -> Array:
    steps = 2 ** (bits - 1) - 1
    return np.asarray(np.floor(values.astype(float) * steps + 0.5) / steps)


class _Handler(NamedTuple):
    pattern: re.Pattern[str]
    function: Callable[..., Any]
    signature: inspect.Signature


class Instrument(ABC):
    """A handler takes the numbers in its header, then its arguments, and returns a query's reply."""

    vendor: ClassVar[str]
    no_error: ClassVar[str] = '0,"No error"'

    def __init__(self, limits: AwgLimits) -> None:
        self.limits = limits
        self.identity = f"{self.vendor},{limits.model},STAND-IN,0"
        self.options: list[str] = []
        self.reference_input = 10e6  # in Hz: the clock that is plugged into the reference input
        self.errors: list[str] = []
        self.shots: list[Shot] = []
        self.log: deque[str] = deque(maxlen=_LOG_LENGTH)
        self.lock = threading.RLock()
        self.channels = range(1, limits.channels + 1)
        self._handlers: list[_Handler] = []
        self._defaults: dict[str, Any] = {}
        self._values: dict[tuple[str, *tuple[int, ...]], Any] = {}
        self.on("*IDN?", lambda: self.identity)
        self.on("*OPT?", lambda: ",".join(self.options) or "0")
        self.on("*OPC?", lambda: 1)
        self.on("*WAI", lambda: None)
        self.on("*CLS", self.errors.clear)
        self.on("*RST", self.reset)
        self.on("SYSTem:ERRor[:NEXT]?", lambda: self.errors.pop(0) if self.errors else self.no_error)

    def on(self, syntax: str, function: Callable[..., Any]) -> None:
        self._handlers.append(_Handler(header_pattern(syntax), function, inspect.signature(function)))

    def setting(self, key: str, syntax: str, default: object, read: Callable[[Argument], object]) -> None:
        """A value that is stored and can be queried. The first number in its header is a channel."""
        count = syntax.count("#")
        self._defaults[key] = default

        def place(given: tuple[Any, ...], arguments: int) -> tuple[int, ...]:
            if len(given) != count + arguments:
                raise ScpiError(-108, "Wrong number of parameters")
            return (self.channel(given[0]), *given[1:count]) if count else ()

        self.on(syntax, lambda *given: self.put(key, place(given, 1), read(given[-1])))
        self.on(f"{syntax}?", lambda *given: self.get(key, *place(given, 0)))

    def get(self, key: str, *place: int) -> Any:
        return self._values.get((key, *place), self._defaults[key])

    def put(self, key: str, place: tuple[int, ...], value: object) -> None:
        self._values[key, *place] = value

    def channel(self, number: int) -> int:
        if number not in self.channels:
            raise ScpiError(-114, "Header suffix out of range")
        return number

    def reset(self) -> None:
        self._values.clear()

    def answer(self, message: list[Command]) -> bytes:
        """Carry out one message. The reply is empty if no query in it was answered."""
        replies = [reply for command in message if (reply := self.execute(command)) is not None]
        self.end_message()
        return b";".join(replies) + b"\n" if replies else b""

    def execute(self, command: Command) -> bytes | None:
        """A query that fails gives no reply."""
        shown = (text[:40] if isinstance(text, str) else f"<{len(text)} bytes>" for text in command.arguments[:8])
        self.log.append(f"{command.header} {','.join(shown)}".strip())
        try:
            reply = self._dispatch(command)
        except ScpiError as error:
            self.queue(self.as_reported(error, command))
            return None
        if not command.header.endswith("?"):
            return None
        text = f"{reply:+.15E}" if isinstance(reply, float) else reply
        return text if isinstance(text, bytes) else str(text).encode("latin-1")

    def _dispatch(self, command: Command) -> object:
        for pattern, function, signature in self._handlers:
            if found := pattern.fullmatch(command.header):
                given = (*(int(digits or 1) for digits in found.groups()), *command.arguments)
                try:
                    signature.bind(*given)
                except TypeError:
                    raise ScpiError(-108, "Wrong number of parameters") from None
                with self.lock:
                    return function(*given)
        raise ScpiError(-113, "Undefined header")

    def as_reported(self, error: ScpiError, command: Command) -> ScpiError:
        """The error in the family's own form."""
        return error

    def queue(self, error: ScpiError) -> None:
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(str(error))

    def end_message(self) -> None:  # noqa: B027
        """Where settings that depend on each other are checked."""

    @property
    def outputs_on(self) -> list[int]:
        return [channel for channel in self.channels if self.get("output", channel)]

    @abstractmethod
    def trigger_input(self) -> None:
        """An edge on the trigger connector."""


def need(condition: object, code: int, text: str) -> None:
    if not condition:
        raise ScpiError(code, text)


def unpack(block: Argument, kind: str) -> Array:
    need(isinstance(block, bytes) and len(block) % np.dtype(kind).itemsize == 0, -161, "Invalid block data")
    return np.frombuffer(block, kind)  # type: ignore[arg-type]
