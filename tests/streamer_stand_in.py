"""A Pulse Streamer on loopback, for its maker's client: JSON-RPC for commands, and a binary port for the steps.

The client has both ports built in, so the stand-in takes a loopback address on which it can bind both.
"""

import json
import socketserver
import struct
import threading
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler

import pytest

RPC_PORT, BINARY_PORT = 8050, 21328


class StreamerState:
    def __init__(self, address):
        self.address, self.calls, self.streams = address, [], []
        self.answers = {"getSerial": "stand-in", "getFirmwareVersion": "2.1.0", "hasFinished": 1, "getUnderflow": 0}


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True


class _Commands(BaseHTTPRequestHandler):
    def do_POST(self):
        request, state = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.server.state
        state.calls.append((request["method"], request.get("params", [])))
        body = json.dumps({"jsonrpc": "2.0", "id": request["id"], "result": state.answers.get(request["method"], 0)})
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


class _Steps(socketserver.StreamRequestHandler):
    def handle(self):
        while header := self.rfile.read(32):
            magic, number, _, _, size, _ = struct.unpack("<4I2Q", header)
            body = self.rfile.read(size)
            runs, count, analog_0, analog_1, digital = struct.unpack_from("<qQ2hB", body)
            steps = list(struct.iter_unpack("<IBhh", body[32 : 32 + 9 * count]))
            self.server.state.streams.append({"runs": runs, "steps": steps, "final": (digital, analog_0, analog_1)})
            self.server.state.calls.append(("stream", []))
            self.wfile.write(struct.pack("<4I2Q", magic, number, 0, 0, 0, 0))


@contextmanager
def streamer_stand_in():
    for address in (f"127.0.0.{last}" for last in range(1, 20)):
        with ExitStack() as stack:
            try:
                handlers = ((RPC_PORT, _Commands), (BINARY_PORT, _Steps))
                servers = [stack.enter_context(_Server((address, port), handler)) for port, handler in handlers]
            except OSError:
                continue
            state = StreamerState(address)
            for server in servers:
                server.state = state
                threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
                stack.callback(server.shutdown)
            yield state
            return
    pytest.skip("no loopback address has both of the client's ports free")
