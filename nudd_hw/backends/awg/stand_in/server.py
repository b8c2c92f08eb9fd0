"""A stand-in instrument behind a TCP port on loopback."""

import contextlib
import selectors
import socket
import threading
from pkgutil import resolve_name
from typing import Self

from nudd_hw.backends.awg.stand_in.instrument import Instrument, Shot
from nudd_hw.backends.awg.stand_in.scpi import read_message
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.spec.device.profile import Profile, limits_of, load_profile


class StandIn:
    """A simulated AWG on this computer, which takes an upload as the real one would and records what it plays.

    It listens on loopback, at the VISA address in its attribute `resource`, until it is closed.

    Args:
        backend: The profile of the model to simulate, by name or path.

    Example:
        >>> from nudd_hw import Awg, Spec, StandIn, compile_spec
        >>> sequence = {"moos": ["X"], "orders": [2], "duration": "4 us"}
        >>> schedules = compile_spec(Spec(calibration="transmon", backend="keysight-33622a", sequence=sequence))
        >>> with StandIn("keysight-33622a") as stand_in, Awg(stand_in.resource) as awg:
        ...     playlist = awg.upload(schedules)
        ...     awg.arm()
        ...     stand_in.trigger()
        >>> sorted(stand_in.shots[0])  # the channels that played
        [1, 2]
    """

    @checked
    def __init__(self, backend: PathLike | Profile) -> None:
        limits = limits_of(load_profile(backend))
        self.instrument: Instrument = resolve_name(limits.family.stand_in)(limits)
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
        """Stop the simulated instrument. Leaving its `with` block does that too."""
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
                if reply := self.instrument.answer(read_message(stream)):
                    connection.sendall(reply)
        self._connections.discard(connection)
