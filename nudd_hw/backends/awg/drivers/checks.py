"""Commands paired with the queries that show whether they took effect."""

import math
import re
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.link import InstrumentError, Link
from nudd_hw.backends.awg.messages import batches, exchanges, joined
from nudd_hw.errors import brief

ON, OFF = ("1", "ON"), ("0", "OFF")
# How far a value may read back from the one that was set, as instruments round to their own steps. In volts:
OFFSET_TOLERANCE = 1e-4
TRIGGER_LEVEL_TOLERANCE = 0.1
_MARKER_LEVEL_TOLERANCE = 0.05
# As a share of the value. Amplitudes are kept to four digits. A rate that is off moves every pulse.
AMPLITUDE_TOLERANCE = 1e-3
_RATE_TOLERANCE = 1e-11
_POLL_SECONDS = 0.02


class ReadBack(NamedTuple):
    """The reply must be one of `expected`: a text in any case and quoting, or a number within `tolerance`.

    A number must also be no further from zero than `cap`.
    """

    query: str
    expected: tuple[str | float, ...]
    tolerance: float = 0.0
    cap: float = math.inf

    def accepts(self, reply: str) -> bool:
        text = reply.replace('"', "").replace(" ", "").upper().removeprefix("+")
        try:
            value = float(text)
        except ValueError:
            value = np.nan
        if abs(value) > self.cap:
            return False
        return any(text == e.upper() if isinstance(e, str) else abs(value - e) <= self.tolerance for e in self.expected)


class ScpiSetting(NamedTuple):
    command: str
    checks: tuple[ReadBack, ...] = ()


def spellings(word: str) -> tuple[str, str]:
    """The short and the long form of a SCPI keyword such as FIRSt."""
    return re.sub("[a-z]", "", word), word


def unchanged(query: str, *expected: str | float) -> ScpiSetting:
    """A value that needs no command, and is only read back."""
    return ScpiSetting("", (ReadBack(query, expected),))


def keyword(header: str, word: str) -> ScpiSetting:
    return ScpiSetting(f"{header} {spellings(word)[0]}", (ReadBack(f"{header}?", spellings(word)),))


def switch(header: str, on: bool) -> ScpiSetting:
    return ScpiSetting(f"{header} {int(on)}", (ReadBack(f"{header}?", ON if on else OFF),))


def number(header: str, value: float, tolerance: float = 0.0) -> ScpiSetting:
    return ScpiSetting(f"{header} {value:.15g}", (ReadBack(f"{header}?", (value,), tolerance),))


def rate(header: str, value: float) -> ScpiSetting:
    return number(header, value, _RATE_TOLERANCE * value)


def amplitude(header: str, value: float) -> ScpiSetting:
    return number(header, value, AMPLITUDE_TOLERANCE * value)


def marker_levels(header: str, low: float, high: float) -> ScpiSetting:
    """Either level may push the other out of its way, so the high one is sent again."""
    top = number(f"{header}:HIGH", high, _MARKER_LEVEL_TOLERANCE)
    bottom = number(f"{header}:LOW", low, _MARKER_LEVEL_TOLERANCE)
    return ScpiSetting(joined([top.command, bottom.command, top.command]), top.checks + bottom.checks)


def apply(link: Link, settings: Iterable[ScpiSetting]) -> None:
    """One at a time, so that an error names its command."""
    for setting in settings:
        if setting.command:
            link.write(setting.command)
            link.settle(setting.command)


def ask_all(link: Link, queries: Iterable[str]) -> Iterator[str]:
    for batch in batches(queries):
        yield from link.query_each(batch)


def confirm(link: Link, checks: Iterable[ReadBack]) -> None:
    pending = list(checks)
    replies = ask_all(link, (check.query for check in pending))
    for check, reply in zip(pending, replies, strict=True):
        if not check.accepts(reply):
            only_the_cap = check._replace(cap=math.inf).accepts(reply)
            fault = "which is beyond max_voltage" if only_the_cap else f"not {check.expected[0]}"
            raise InstrumentError(f"{check.query} reads back {brief(reply)}, {fault}.")


def checks_of(settings: Iterable[ScpiSetting]) -> list[ReadBack]:
    return [check for setting in settings for check in setting.checks]


def wait_for(link: Link, check: ReadBack) -> None:
    deadline = time.monotonic() + link.timeout
    while not check.accepts(reply := link.query(check.query)):
        if time.monotonic() > deadline:
            raise InstrumentError(
                f"{check.query} still reads {brief(reply)} after {link.timeout:g} s, not {check.expected[0]}."
            )
        time.sleep(_POLL_SECONDS)


def integers(reply: str, what: str) -> Array:
    """A reply of whole numbers and commas."""
    try:
        values = np.array(list(map(float, reply.replace('"', "").split(","))))
        if not (np.abs(values) < 2**62).all():
            raise ValueError
    except ValueError:
        raise InstrumentError(f"{what} answers {brief(reply)}, which is not a number.") from None
    return values.astype(np.int64)


def ask_number(link: Link, query: str) -> int:
    """The first number of a reply."""
    return int(integers(link.query(query), query)[0])


def ask_real(link: Link, query: str) -> float:
    try:
        return float(reply := link.query(query))
    except ValueError:
        raise InstrumentError(f"{query} answers {brief(reply)}, which is not a number.") from None


def names_in(reply: str) -> list[str]:
    """A list of names, each in quotes or all in one pair."""
    return [name for field in reply.split(",") if (name := field.strip().strip('"'))]


def confirm_data(link: Link, sent: Iterable[tuple[str, Array]], tolerance: float = 0.0) -> None:
    """Compare data with the replies to their queries, which are little-endian blocks or lists of words."""
    for run in exchanges(sent, lambda pair: pair[1].nbytes):
        for (query, data), reply in zip(run, link.query_data([query for query, _ in run]), strict=True):
            _compare(query, data, reply, tolerance)


def _compare(query: str, sent: Array, reply: bytes | str, tolerance: float) -> None:
    if isinstance(reply, bytes):
        found = np.frombuffer(reply, sent.dtype, count=len(reply) // sent.itemsize).astype(float)
    else:
        # A word can come back signed or unsigned.
        found = integers(reply, query).astype(sent.dtype).astype(float)
    if len(found) != len(sent):
        raise InstrumentError(f"{query} reads back {len(found):,} values, not {len(sent):,}.")
    if (wrong := ~(np.abs(found - sent) <= tolerance)).any():
        at = int(wrong.argmax())
        raise InstrumentError(f"{query} reads back {found[at]:.10g} as value {at}, not {sent[at]:.10g}.")
