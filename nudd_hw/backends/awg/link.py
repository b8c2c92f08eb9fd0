"""SCPI over pyvisa, with a deadline on everything.

pyvisa-py's socket writes ignore its time-out, so each exchange runs in a thread that can be left behind.
"""

import contextlib
import re
import select
import socket
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import pyvisa
from pyvisa import rname
from pyvisa.resources import MessageBasedResource

from nudd_hw.backends.awg.messages import (
    Message,
    as_text,
    encoded,
    exchanges,
    joined,
    read_block_or_line,
    read_error,
    read_line,
)
from nudd_hw.errors import InputError, NuddError, brief

_GRACE_SECONDS = 0.5
_MAX_ERRORS = 100
_ERRORS_SHOWN, _ERROR_WIDTH = 3, 200
# An instrument that only rejected a query answers the next one at once, and the outputs must not stay on for long.
_EXPLAIN_SECONDS = 1.0
# "Query INTERRUPTED" and "Query UNTERMINATED" follow from waiting in vain, and are not its cause.
_ERRORS_OF_WAITING = ("-410", "-420")

Result = TypeVar("Result")


class InstrumentError(NuddError):
    """The instrument or the link to it failed. The session adds the resource, the stage and the state."""


class NoReplyError(InstrumentError):
    """An exchange timed out. A query that the instrument rejects ends like this too."""

    def __init__(self, silence: str) -> None:
        super().__init__(f"{silence}. Check the link, or raise the timeout.")
        self.silence = silence


def check_resource_name(name: str) -> None:
    try:
        parsed = rname.parse_resource_name(name)
        if isinstance(parsed, rname.TCPIPSocket) and not 0 < int(parsed.port) < 2**16:
            raise ValueError
    except (ValueError, IndexError):
        raise InputError(
            f"resource = {brief(name)} is no VISA address. Write one like TCPIP0::HOST::inst0::INSTR or "
            "TCPIP0::HOST::5025::SOCKET."
        ) from None


class Link:
    """A resource that was passed in open is borrowed: it gets its settings back, and stays open."""

    def __init__(
        self, resource: str | MessageBasedResource, timeout: float, library: str | pyvisa.highlevel.VisaLibraryBase = ""
    ) -> None:
        self.timeout, self.broken = timeout, False
        self._worker: threading.Thread | None = None
        self._library: str | pyvisa.highlevel.VisaLibraryBase = library
        self._resource: MessageBasedResource | None = None
        self._borrowed: dict[str, Any] | None = None
        if isinstance(resource, str):
            self.name = resource
            return
        self.name, self._library, self._resource = resource.resource_name, resource.visalib, resource
        self._borrowed = {"timeout": resource.timeout, "read_termination": resource.read_termination}

    def open(self) -> None:
        # A plain socket gains nothing from a vendor's library. Loading one is slow, and is not timed.
        manager = _manager(self._library or ("@py" if self.name.upper().endswith("::SOCKET") else ""))

        def connect() -> MessageBasedResource:
            resource: Any = self._resource or manager.open_resource(self.name, open_timeout=round(1000 * self.timeout))
            resource.timeout, resource.read_termination = 1000 * self.timeout, "\n"
            if stream := _socket_of(resource):
                if problem := stream.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    raise OSError(problem, "nothing accepts a connection there")
                # Or each query that follows a write waits 40 ms for an acknowledgement.
                stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return resource  # type: ignore[no-any-return]

        self._resource = self._timed(connect, "connecting")
        self.broken = False

    def set_timeout(self, seconds: float) -> None:
        self.timeout = seconds
        if self._resource and not self.broken:
            self._resource.timeout = 1000 * seconds

    def reopen(self) -> None:
        """After a failure, get a link that takes commands. On a borrowed one, a late reply may still come."""
        if self._worker:
            self._worker.join(_GRACE_SECONDS)
        stuck = self._worker is not None and self._worker.is_alive()
        if stuck or not self._borrowed or self._closed_by_peer():
            self._abandon()
        self.open()

    def close(self) -> None:
        if self._borrowed and self._resource:
            with contextlib.suppress(pyvisa.Error, OSError):
                for key, value in self._borrowed.items():
                    setattr(self._resource, key, value)
            self._resource = None
        else:
            self._abandon()

    def _abandon(self) -> None:
        resource, borrowed = self._resource, self._borrowed
        self._resource = self._borrowed = None
        if resource is None:
            return
        if stream := _socket_of(resource):
            # This also ends a write that is stuck, so that the rest of it can never arrive.
            with contextlib.suppress(OSError):
                stream.shutdown(socket.SHUT_RDWR)
        if not borrowed:
            with contextlib.suppress(InstrumentError):
                self._timed(resource.close, "closing", _GRACE_SECONDS)

    def _timed(self, work: Callable[[], Result], what: str, seconds: float | None = None) -> Result:
        results: list[Result] = []
        errors: list[Exception] = []

        def run() -> None:
            try:
                results.append(work())
            except Exception as error:  # pyvisa's backends raise all kinds, the bare Exception too.
                errors.append(error)

        was_broken, self.broken = self.broken, True
        self._worker = threading.Thread(target=run, daemon=True)
        self._worker.start()
        self._worker.join(seconds or self.timeout + _GRACE_SECONDS)
        if results:
            self.broken = was_broken
            return results[0]
        timed_out = pyvisa.constants.StatusCode.error_timeout
        if not errors or isinstance(errors[0], TimeoutError) or getattr(errors[0], "error_code", 0) == timed_out:
            raise NoReplyError(f"no response within {self.timeout:g} s while {what}")
        reason = as_text(str(getattr(errors[0], "strerror", None) or errors[0]))[:300].rstrip(".")
        raise InstrumentError(f"the link failed while {what}: {reason}. Check the address and the cable.")

    def _open_resource(self) -> MessageBasedResource:
        if self._resource is None:
            raise InstrumentError("the link is closed.")
        return self._resource

    def _closed_by_peer(self, wait: float = 0) -> bool:
        """pyvisa-py would take a closed socket for a silent one."""
        stream = _socket_of(self._resource)
        try:
            return bool(stream and select.select([stream], [], [], wait)[0] and not stream.recv(1, socket.MSG_PEEK))
        except OSError:
            return True

    def write(self, *messages: Message) -> None:
        resource = self._open_resource()
        for run in exchanges(map(encoded, messages), len):
            head = run[0][:80].decode("latin-1").split("#")[0].strip()
            self._timed(partial(_write_each, resource, run), f"sending {brief(head)}")

    def _ask(self, queries: Sequence[str], read: Callable[[MessageBasedResource], Result]) -> list[Result]:
        resource = self._open_resource()

        def exchange(query: str) -> Result:
            resource.write_raw(encoded(query))
            if self._closed_by_peer(self.timeout):
                raise ConnectionError("the instrument closed the connection")
            if (stream := _socket_of(resource)) and not select.select([stream], [], [], 0)[0]:
                raise TimeoutError
            return read(resource)

        return self._timed(lambda: list(map(exchange, queries)), f"waiting for the reply to {brief(queries[0])}")

    def query(self, query: str) -> str:
        return self._ask([query], read_line)[0]

    def query_each(self, queries: Sequence[str]) -> list[str]:
        """One message, and one reply for each query."""

        def read(resource: MessageBasedResource) -> list[str]:
            replies: list[str] = []
            while len(replies) < len(queries):
                replies += re.findall(r'"[^"]*"(?=;|$)|[^;]+', read_line(resource))
            if len(replies) > len(queries):
                raise ValueError(f"{len(replies)} replies came to {len(queries)} queries")
            return replies

        return self._ask([joined(queries)], read)[0]

    def query_data(self, queries: Sequence[str]) -> list[bytes | str]:
        """For each query the payload of a block, or else the reply's text."""
        return self._ask(queries, read_block_or_line)

    def skip_to(self, query: str, reply: str) -> None:
        """Drop late replies, up to the known reply to `query`."""

        def read(resource: MessageBasedResource) -> None:
            while read_line(resource) != reply:
                pass

        self._ask([query], read)
        self.broken = False

    def errors(self, read: Callable[[MessageBasedResource], str] = read_error) -> list[str]:
        """Drain the error queue."""
        found: list[str] = []
        while len(found) < _MAX_ERRORS:
            (entry,) = self._ask(["SYST:ERR?"], read)
            if re.match(r"[+-]?0+\s*(,|$)", entry):
                break
            found.append(entry)
        return found

    def settle(self, after: str = "") -> None:
        """Wait until all commands are done, and raise what they queued."""
        if (done := self.query("*OPC?")).lstrip("+") != "1":
            self.broken = True
            raise InstrumentError(f"*OPC? answers {brief(done)}, not 1.")
        if found := self.errors():
            cause = f" after {brief(after)}" if after else ""
            raise InstrumentError(f"the instrument reports {_listed(found)}{cause}.")

    def explained(self, error: NoReplyError) -> InstrumentError:
        """The time-out with the instrument's own reason, if it has queued one.

        This asks on the same connection, since an instrument may keep a queue for each.
        """
        if self._worker is not None and self._worker.is_alive():
            return error
        timeout, found = self.timeout, []
        with contextlib.suppress(InstrumentError, pyvisa.Error, OSError):
            self.broken = False
            self.set_timeout(min(timeout, _EXPLAIN_SECONDS))
            found = [
                entry
                for entry in self.errors(_read_error_past_late_replies)
                if not entry.startswith(_ERRORS_OF_WAITING)
            ]
        self.broken = True  # A late reply may still come.
        self.set_timeout(timeout)
        return InstrumentError(f"{error.silence}. The instrument reports {_listed(found)}.") if found else error


def _listed(errors: list[str]) -> str:
    texts = [as_text(entry) for entry in errors[:_ERRORS_SHOWN]]
    shown = "; ".join(text if len(text) <= _ERROR_WIDTH else f"{text[:_ERROR_WIDTH]}..." for text in texts)
    return f"{shown} and {len(errors) - _ERRORS_SHOWN} more" if len(errors) > _ERRORS_SHOWN else shown


def _read_error_past_late_replies(resource: MessageBasedResource) -> str:
    while not re.match(r'[+-]?\d+ *, *"', entry := read_error(resource)):
        pass
    return entry


def _manager(library: str | pyvisa.highlevel.VisaLibraryBase) -> pyvisa.ResourceManager:
    """pyvisa shares it with the rest of the program, so it is never closed."""
    try:
        return pyvisa.ResourceManager(library)
    except (OSError, ValueError, pyvisa.Error) as error:
        raise InstrumentError(
            f"the VISA library {brief(library)} cannot be loaded: {brief(str(error), 200)}. Check its path, or use @py."
        ) from None


def _socket_of(resource: MessageBasedResource | None) -> socket.socket | None:
    """The socket under one of pyvisa-py's SOCKET resources."""
    with contextlib.suppress(AttributeError, KeyError, pyvisa.Error):
        stream = resource.visalib.sessions[resource.session].interface  # type: ignore[union-attr]
        return stream if isinstance(stream, socket.socket) else None
    return None


def _write_each(resource: MessageBasedResource, messages: list[bytes]) -> None:
    for message in messages:
        resource.write_raw(message)
