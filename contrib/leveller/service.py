"""The leveller's process: it follows the daemon's settings, and answers eqctl leveller."""

import fcntl
import json
import os
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

import eqd

from ..client import Client, NoDaemon
from ..client.helper import StopSignal, reach_daemon
from .levelling import Leveller
from .remote import MAX_DATAGRAM_BYTES, socket_path


def read_values(daemon: Client) -> dict[str, Any]:
    return {key: daemon.ask("get", f"leveller.{key}") for key in eqd.Place("helper", "leveller").table()}


def may_change_values(event: dict[str, Any]) -> bool:
    if "changed" not in event:  # it says that events were lost
        return True
    return any(key.startswith("leveller.") for key in event["changed"])


def answer_request(leveller: Leveller, requests: socket.socket) -> None:
    with suppress(OSError, ValueError, TypeError, RecursionError):  # the asker has gone, or is not one of ours
        request, asker = requests.recvfrom(MAX_DATAGRAM_BYTES)
        action, app = map(str, json.loads(request))
        requests.sendto(json.dumps(leveller.answer(action, app)).encode(), asker)


def serve() -> int:
    # One that is still giving volumes back must finish first. The lock is on the folder, so that it leaves no file.
    fcntl.flock(os.open(eqd.folder("runtime"), os.O_RDONLY), fcntl.LOCK_EX)
    with reach_daemon() as daemon, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as requests:
        daemon.ask("subscribe", "settings")
        values = read_values(daemon)
        stop = StopSignal()
        path = Path(socket_path())
        leveller = Leveller(values)
        path.unlink(missing_ok=True)
        requests.bind(str(path))
        requests.setblocking(False)
        try:
            while not stop.received:
                while any(may_change_values(event) for event in daemon.poll()):
                    leveller.values = read_values(daemon)
                due_at = leveller.update()
                if requests in leveller.wait(due_at, stop, daemon, requests):
                    leveller.update()
                    answer_request(leveller, requests)
        except NoDaemon:
            pass
        finally:
            path.unlink(missing_ok=True)
            leveller.close()
    return 0
