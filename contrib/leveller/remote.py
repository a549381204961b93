"""Asking the running leveller: one datagram of JSON each way. It is private to eqd, and may change."""

import json
import socket
import time
from typing import Any

import eqd

MAX_DATAGRAM_BYTES = 1 << 17


def socket_path() -> str:
    return str(eqd.folder("runtime") / "leveller.sock")


def ask_leveller(action: str, app: str = "*", patience_s: float = 0) -> list[dict[str, Any]]:
    """List or reset the streams that a pattern or an id names, and return a row for each."""
    deadline = time.monotonic() + patience_s  # it may have only just been switched on
    while True:
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.settimeout(2)
                line.bind("")  # a nameless socket could get no answer
                line.connect(socket_path())
                line.send(json.dumps([action, app[:4096]]).encode())
                rows: list[dict[str, Any]] = json.loads(line.recv(MAX_DATAGRAM_BYTES))
            break
        except OSError:
            if time.monotonic() >= deadline:
                raise eqd.Refusal("the leveller does not answer; see eqctl status", "BUSY") from None
            time.sleep(0.05)
    if not rows and app != "*":
        raise eqd.Refusal(f"no levelled stream matches {app[:50]!r}; see eqctl leveller", "NOT_FOUND")
    return rows
