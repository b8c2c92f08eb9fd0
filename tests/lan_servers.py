"""A stand-in instrument behind VXI-11 or HiSLIP, on a loopback port that the system hands out.

The addresses name that port, so a client never asks a port mapper and never tries a protocol's usual port.
"""

import contextlib
import io
import socketserver
import struct
import threading

from nudd_hw.backends.awg.stand_in.scpi import read_message


class Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        self.received = self.unread = b""
        with contextlib.suppress(EOFError, OSError):
            while True:
                self.serve_one()

    def take(self, count):
        if len(data := self.rfile.read(count)) < count:
            raise EOFError
        return data

    def end_message(self):
        message, self.received = self.received, b""
        self.unread = self.server.instrument.answer(read_message(io.BytesIO(message)))


class Vxi11(Connection):
    """The core channel: ONC RPC calls, each in one record."""

    address = "TCPIP0::127.0.0.1,{port}::inst0::INSTR"
    CREATE_LINK, WRITE, READ = 10, 11, 12
    END_FLAG, TERMCHAR_FLAG = 8, 128
    COUNT_REACHED, TERMCHAR_SEEN, END_SEEN = 1, 2, 4
    IO_TIMEOUT = 15

    def serve_one(self):
        (mark,) = struct.unpack(">I", self.take(4))
        call = self.take(mark & 0x7FFFFFFF)
        # Ten words, as the client sends no credentials.
        number, _, _, _, _, procedure = struct.unpack_from(">6I", call)
        procedures = {self.CREATE_LINK: self.create_link, self.WRITE: self.write, self.READ: self.read}
        result = procedures[procedure](call[40:]) if procedure in procedures else bytes(4)
        reply = struct.pack(">6I", number, 1, 0, 0, 0, 0) + result
        self.wfile.write(struct.pack(">I", 0x80000000 | len(reply)) + reply)

    def create_link(self, arguments):
        return struct.pack(">4I", 0, 1, 0, 2**20)

    def write(self, arguments):
        _, _, _, flags, length = struct.unpack_from(">5I", arguments)
        if self.unread:
            self.unread = b""
            self.server.instrument.errors.append('-410,"Query INTERRUPTED"')
        self.received += arguments[20 : 20 + length]
        if flags & self.END_FLAG:
            self.end_message()
        return struct.pack(">2I", 0, length)

    def read(self, arguments):
        _, wanted, _, _, flags, termchar = struct.unpack_from(">6I", arguments)
        if not self.unread:
            self.server.instrument.errors.append('-420,"Query UNTERMINATED"')
            return struct.pack(">3I", self.IO_TIMEOUT, 0, 0)
        data, reason = self.unread[:wanted], 0
        if flags & self.TERMCHAR_FLAG and termchar in data:
            data, reason = data[: data.index(termchar) + 1], self.TERMCHAR_SEEN
        self.unread = self.unread[len(data) :]
        if len(data) == wanted:
            reason |= self.COUNT_REACHED
        if not self.unread:
            reason |= self.END_SEEN
        return struct.pack(">3I", 0, reason, len(data)) + data + bytes(-len(data) % 4)


class Hislip(Connection):
    """Either of a session's two connections, in the synchronized mode."""

    address = "TCPIP0::127.0.0.1::hislip0,{port}::INSTR"
    HEADER = struct.Struct(">2sBBIQ")
    INITIALIZE, DATA, DATA_END, MAXIMUM_SIZE, ASYNC_INITIALIZE = 0, 6, 7, 15, 17
    PACKET = 50_000

    def serve_one(self):
        _, kind, _, parameter, length = self.HEADER.unpack(self.take(self.HEADER.size))
        payload = self.take(length)
        # The response to each of these three has the next number.
        if kind == self.INITIALIZE:
            self.send(kind + 1, 0x0100_0001)  # version 1.0, session 1
        elif kind == self.ASYNC_INITIALIZE:
            self.send(kind + 1, 0)
        elif kind == self.MAXIMUM_SIZE:
            self.send(kind + 1, 0, struct.pack(">Q", self.PACKET))
        elif kind in (self.DATA, self.DATA_END):
            self.received += payload
        if kind == self.DATA_END:
            self.end_message()
            while self.unread:
                part, self.unread = self.unread[: self.PACKET], self.unread[self.PACKET :]
                self.send(self.DATA if self.unread else self.DATA_END, parameter, part)

    def send(self, kind, parameter, payload=b""):
        self.wfile.write(self.HEADER.pack(b"HS", kind, 0, parameter, len(payload)) + payload)


PROTOCOLS = ["socket", "vxi11", "hislip"]


@contextlib.contextmanager
def served(stand_in, protocol):
    """The VISA address at which the stand-in speaks this protocol."""
    if protocol == "socket":
        yield stand_in.resource
        return
    handler = {"vxi11": Vxi11, "hislip": Hislip}[protocol]
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.instrument, server.daemon_threads = stand_in.instrument, True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield handler.address.format(port=server.server_address[1])
        finally:
            server.shutdown()
