"""A stand-in instrument behind a TCP port on loopback."""

import contextlib
import selectors
import socket
import threading
from typing import Self

from nudd_hw.backends.awg.stand_in.instrument import Instrument, Shot
from nudd_hw.backends.awg.stand_in.m8190a import M8190AStandIn
from nudd_hw.backends.awg.stand_in.scpi import read_message
from nudd_hw.backends.awg.stand_in.tektronix import TektronixStandIn
from nudd_hw.backends.awg.stand_in.trueform import TrueformStandIn
from nudd_hw.files import PathLike
from nudd_hw.spec.device.profile import Profile, limits_of, load_profile

_FAMILIES: dict[str, type[Instrument]] = {
    "tektronix": TektronixStandIn,
    "trueform": TrueformStandIn,
    "m8190a": M8190AStandIn,
}


class StandIn:
    """A simulated AWG of a backend's model, at the VISA address `resource` until it is closed."""

    def __init__(self, backend: PathLike | Profile) -> None:
        limits = limits_of(load_profile(backend))
        self.instrument = _FAMILIES[limits.driver](limits)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self.resource = f"TCPIP0::127.0.0.1::{self.port}::SOCKET"
        self._connections: set[socket.socket] = set()
        self._alarm, self._bell = socket.socketpair()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    @property
    def outputs_on(self) -> list[int]:
        """The channels whose output is on."""
        return self.instrument.outputs_on

    @property
    def shots(self) -> list[Shot]:
        """What each trigger played, by channel."""
        return self.instrument.shots

    def trigger(self) -> None:
        """Put an edge on the trigger input."""
        with self.instrument.lock:
            self.instrument.trigger_input()

    def close(self) -> None:
        self._bell.close()
        self._acceptor.join()
        for connection in list(self._connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _accept(self) -> None:
        with self._listener, self._alarm, selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._alarm, selectors.EVENT_READ)
            while all(key.fileobj is self._listener for key, _ in selector.select()):
                with contextlib.suppress(ConnectionError):
                    self._connections.add(connection := self._listener.accept()[0])
                    threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        with connection, connection.makefile("rb") as stream, contextlib.suppress(EOFError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                replies = [self.instrument.execute(command) for command in read_message(stream)]
                self.instrument.end_message()
                if answers := [reply for reply in replies if reply is not None]:
                    connection.sendall(b";".join(answers) + b"\n")
        self._connections.discard(connection)
