"""A client of Headroom's protocol, as a panel's author would write it. It shares no code with the bridge."""

import contextlib
import json
import socket
import struct

from sandbox import PATIENCE_S, wait_until


def socket_path(home):
    return home.path / "runtime/headroom/control.sock"


def framed(payload):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return struct.pack(">I", len(payload)) + payload


def not_json(word):
    raise AssertionError(f"{word} is not JSON")


class Panel:
    """Checks the shape of every message that it receives."""

    def __init__(self, home):
        self.socket, self.events, self.last_id = socket.socket(socket.AF_UNIX), [], 0
        wait_until(lambda: self.socket.connect_ex(str(socket_path(home))) == 0, "the bridge")
        self.socket.settimeout(PATIENCE_S)
        self.hello = self.receive()

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self.socket.close()

    def read(self, size):
        data = b""
        with contextlib.suppress(ConnectionResetError):
            while len(data) < size and (chunk := self.socket.recv(size - len(data))):
                data += chunk
        return data

    def receive(self):
        """The next message, or None once the server has closed the connection."""
        if len(header := self.read(4)) < 4:
            return None
        (size,) = struct.unpack(">I", header)
        assert size <= 1048576
        if len(payload := self.read(size)) < size:
            return None
        assert payload.endswith(b"}")
        message = json.loads(payload.decode("utf-8"), parse_constant=not_json)
        assert set(message) in ({"id", "result"}, {"id", "error"}, {"event", "topic", "data"})
        if "error" in message:
            assert set(message["error"]) == {"code", "message"} and message["error"]["message"]
        assert type(message["id"]) is int if "id" in message else isinstance(message["data"], dict)
        return message

    def response(self):
        while "id" not in (message := self.receive()):
            self.events.append(message)
        return message

    def request(self, op, /, **args):
        self.last_id += 1
        self.socket.sendall(framed({"id": self.last_id, "op": op} | ({"args": args} if args else {})))
        response = self.response()
        assert response["id"] == self.last_id
        return response

    def call(self, op, /, **args):
        response = self.request(op, **args)
        assert "result" in response, response
        return response["result"]

    def error(self, op, /, **args):
        return self.request(op, **args)["error"]["code"]

    def event(self, topic, name):
        """The data of the next such event. Those before it are dropped."""
        while True:
            message = self.events.pop(0) if self.events else self.receive()
            if (message["topic"], message["event"]) == (topic, name):
                return message["data"]
