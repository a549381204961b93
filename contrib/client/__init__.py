"""A blocking client of the daemon's socket, for the tools. docs/wire.md describes what it speaks."""

from __future__ import annotations

import json
import shlex
import socket
from collections import deque
from collections.abc import Iterator
from typing import Any

import eqd

from ..common.stored import parse_stored

__all__ = ["Client", "NoDaemon"]


class NoDaemon(eqd.Refusal):
    def __init__(self) -> None:
        super().__init__("eqd is not running or does not answer; start it with eqctl start", "NO_DAEMON")


class Client:
    """One connection. Events that come while a reply is awaited are kept for events() and poll()."""

    def __init__(self, timeout_s: float = 4.0) -> None:
        self.timeout_s = timeout_s
        self.unread = b""
        self.queued: deque[dict[str, Any]] = deque()
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(timeout_s)
        try:
            self.socket.connect(str(eqd.folder("runtime") / "control.sock"))
        except OSError:
            self.socket.close()
            raise NoDaemon from None

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self.socket.close()

    def fileno(self) -> int:
        return self.socket.fileno()

    def read_line(self, timeout_s: float | None) -> str | None:
        """The next line; with a timeout of 0, None if none has come."""
        self.socket.settimeout(timeout_s)
        while b"\n" not in self.unread:
            try:
                chunk = self.socket.recv(65536)
            except BlockingIOError:
                return None
            except OSError:
                raise NoDaemon from None
            if not chunk:
                raise NoDaemon
            self.unread += chunk
        line, self.unread = self.unread.split(b"\n", 1)
        return line.decode()

    def keep_event(self, line: str) -> None:
        self.queued.append(json.loads(line.split(" ", 2)[2]))

    def lines(self, *words: object) -> list[str]:
        """Run a command and return its reply as people read it. A refusal is raised with its code."""
        request = shlex.join(map(str, words))
        if "\n" in request:
            raise eqd.Refusal("a word on the socket cannot hold a line break")
        try:
            self.socket.settimeout(self.timeout_s)
            self.socket.sendall(request.encode(errors="replace") + b"\n")
        except OSError:
            raise NoDaemon from None
        data = []
        while (line := self.read_line(self.timeout_s) or "") != "ok":
            if line.startswith("error "):
                _, code, message = line.split(" ", 2)
                raise NoDaemon if message == "eqd is stopping" else eqd.Refusal(message, code)
            if line.startswith("event "):
                self.keep_event(line)
            else:
                data.append(line[1:])
        return data

    def ask(self, *words: object) -> Any:
        """Run a command, which may start with --bus NAME, and return its JSON reply."""
        return json.loads(self.lines("--json", *words)[0])

    def poll(self) -> list[dict[str, Any]]:
        """The events that have come since ask("subscribe", ...), without waiting. Each has its "topic"."""
        while (line := self.read_line(0)) is not None:
            self.keep_event(line)
        events = list(self.queued)
        self.queued.clear()
        return events

    def events(self) -> Iterator[dict[str, Any]]:
        """Events as they come, until the daemon goes: then NoDaemon is raised."""
        while True:
            if not self.queued:
                self.keep_event(self.read_line(None) or "")
            yield self.queued.popleft()

    def settings(self) -> eqd.Settings:
        return parse_stored(self.ask("preset", "show")["text"], "the live settings")
