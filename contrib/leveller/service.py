"""The leveller as it runs: it follows the graph and the settings, and sleeps unless a chosen application plays."""

import fcntl
import json
import math
import os
import select
import socket
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import eqd

from ..client import Client, NoDaemon
from ..client.helper import StopSignal, reach_daemon
from ..common import graph as details
from .loans import Loan, Loans, volumes_of
from .remote import MAX_DATAGRAM_BYTES, socket_path
from .streams import Tap
from .volume import PERIOD_S, Volume, decibels, same

RETRY_S = 0.5  # while PipeWire is away
RELINK_S = 3.0  # a tap that hears nothing for this long has lost its link
FAREWELL_S = 1.5  # the daemon waits two seconds for a helper to end


@dataclass
class Stream:
    """An application's stream. Those not chosen are followed too, since they can inherit a lowered volume."""

    node: eqd.Node
    volume: Volume
    chosen: bool = False
    has_played: bool = False  # until then, a change of volume is the application or WirePlumber setting it up
    loan: Loan | None = None
    tap: Tap | None = None
    heard_at: float = 0.0

    def drop_tap(self) -> None:
        if self.tap:
            self.tap.close()
        self.tap = None


class VolumeGraph(details.DetailedGraph):
    """Passes on every report of a volume: the latest alone would hide a user's change behind one of ours."""

    def __init__(self, on_report: Callable[[eqd.Node], None]) -> None:
        super().__init__()
        self.on_report = on_report

    def take_volumes(self, node: eqd.Node, volumes: details.Volumes) -> None:
        super().take_volumes(node, volumes)
        if volumes_of(self, node):
            self.on_report(node)


class Leveller:
    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values, self.streams, self.loans = values, dict[int, Stream](), Loans()
        self.graph = VolumeGraph(self.on_volumes)
        self.audio = eqd.Connection(realtime=eqd.realtime_is_safe())  # the graph waits for the taps' data thread
        self.measure_at = 0.0

    def on_volumes(self, node: eqd.Node) -> None:
        if node["media.class"] != "Stream/Output/Audio" or node.ours:
            return
        volumes, stream = volumes_of(self.graph, node), self.streams.get(node.id)
        if stream and stream.node is not node:  # the id has been used again
            stream.drop_tap()
            stream = None
        if stream and not stream.volume.report(volumes):
            return
        stream = self.streams[node.id] = stream or Stream(node, Volume(volumes))
        if not stream.has_played:
            stream.loan = self.loans.behind(node, volumes)
            stream.volume.start_from(stream.loan.own if stream.loan else volumes)
        elif stream.chosen:
            stream.volume.obey(volumes, self.values["mode"] == "strict")
        else:
            stream.volume.start_from(volumes)

    def connect(self) -> bool:
        if self.graph.lost or self.audio.lost or not self.audio.core:
            for stream in self.streams.values():
                stream.drop_tap()
            self.streams.clear()
            self.loans.suspend()
            self.graph.disconnect()
            self.audio.disconnect()
            return self.graph.connect() and self.audio.connect()
        return True

    def update(self) -> float:
        """Do all that is due, and say when to call again if no news comes first."""
        self.graph.dispatch()
        self.audio.dispatch()
        if not self.connect():
            return time.monotonic() + RETRY_S
        now, nodes = time.monotonic(), self.graph.nodes
        linked = self.graph.sinks()  # our own tap must not be what keeps a stream running
        for node_id, stream in list(self.streams.items()):
            if nodes.get(node_id) is stream.node:
                self.follow(stream, node_id in self.graph.running and node_id in linked, now)
            else:
                self.streams.pop(node_id).drop_tap()
        if now >= self.measure_at:
            self.measure_at = now + PERIOD_S
            for stream in self.streams.values():
                if stream.tap and (levels := stream.tap.measure()):
                    stream.heard_at = now
                    stream.volume.hear(*levels, now, self.values)
        due = [self.write(stream, now) for stream in self.streams.values()]
        due += [self.measure_at for stream in self.streams.values() if stream.tap]
        in_use = {stream.loan for stream in self.streams.values()}
        return min([*due, self.loans.settle(self.graph, self.audio, in_use, now)])

    def follow(self, stream: Stream, playing: bool, now: float) -> None:
        wanted, ignored = (
            any(self.graph.matches(pattern, stream.node) for pattern in self.values[key]) for key in ("apps", "ignore")
        )
        # A filter's output carries other applications' sound, and its volume is not theirs.
        stream.chosen = wanted and not ignored and not stream.node["node.link-group"]
        stream.has_played |= playing
        volume = stream.volume
        volume.released &= self.values["mode"] == "strict"
        if not stream.chosen:
            volume.let_go()
        listening = stream.chosen and playing and not volume.released
        if not listening or now - stream.heard_at > RELINK_S:
            stream.drop_tap()
        if listening and not stream.tap:
            stream.tap, stream.heard_at = Tap(self.audio, stream.node), now

    def write(self, stream: Stream, now: float) -> float:
        """Write the stream's volume if that is due; if it is due later, say when."""
        volume, old = stream.volume, stream.loan
        loan = Loan.of(stream.node, volume.own)
        if old != loan and (old or not same(volume.wanted(), volume.own)):
            stream.loan = loan
            shared = any(other.loan == old for other in self.streams.values())
            self.loans.replace(None if shared else old, loan)
        if (due_at := volume.write_due_at(now)) > now:
            return due_at
        self.graph.set_volumes(stream.node, volume.wanted())
        volume.wrote(volume.wanted(), time.monotonic())
        return math.inf

    def answer(self, action: str, app: str) -> list[dict[str, Any]]:
        rows = []
        for node_id, stream in self.streams.items():
            node, volume = stream.node, stream.volume
            if stream.chosen and (app == str(node_id) if app.isdecimal() else self.graph.matches(app, node)):
                if action == "reset":
                    volume.reset()
                cut_db = max(decibels(max(volume.own)) - decibels(max(volume.current)), 0.0)
                rows.append(
                    {
                        "id": node_id,
                        "state": "released" if volume.released else "watching" if stream.tap else "idle",
                        "volume_db": round(decibels(max(volume.current)), 2) + 0.0,
                        "cut_db": round(cut_db, 2),
                        "ceiling_db": round(decibels(max(volume.own)), 2) if volume.set_by_user else None,
                        "binary": node["application.process.binary"][:200],
                        "app": [*self.graph.names(node), ""][0][:200],
                    }
                )
        return rows

    def wait(self, until: float, *others: Any) -> list[Any]:
        """Sleep until then, or until there is news, and return those of `others` that have some.

        Samples come with every cycle of the graph. They are only put aside, which is no reason to return.
        """
        while True:
            timeout_s = None if until == math.inf else max(until - time.monotonic(), 0)
            ready = select.select([self.audio.fd, self.graph.fd, *others], [], [], timeout_s)[0]
            if ready != [self.audio.fd] or self.audio.lost or timeout_s == 0:
                return ready
            self.audio.dispatch()

    def close(self) -> None:
        """Give every volume back."""
        self.values, deadline = {**self.values, "apps": ()}, time.monotonic() + FAREWELL_S
        while self.audio.core and (self.loans.open or self.streams) and time.monotonic() < deadline:
            due_at = self.update()
            for stream in list(self.streams.values()):
                if not stream.volume.unechoed and stream.volume.write_due_at(time.monotonic()) == math.inf:
                    del self.streams[stream.node.id]
                    if all(other.loan != stream.loan for other in self.streams.values()):
                        self.loans.replace(stream.loan, None)
            if self.loans.open or self.streams:
                self.wait(min(due_at, deadline))


def read_values(daemon: Client) -> dict[str, Any]:
    return {key: daemon.ask("get", f"leveller.{key}") for key in eqd.Place("helper", "leveller").table()}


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
        values, stop, path = read_values(daemon), StopSignal(), Path(socket_path())
        leveller = Leveller(values)
        path.unlink(missing_ok=True)
        requests.bind(str(path))
        requests.setblocking(False)
        try:
            while not stop.received:
                while any(
                    "changed" not in event or any(key.startswith("leveller.") for key in event["changed"])
                    for event in daemon.poll()
                ):  # with no "changed", it says that events were lost
                    leveller.values = read_values(daemon)
                if requests in leveller.wait(leveller.update(), stop, daemon, requests):
                    leveller.update()
                    answer_request(leveller, requests)
        except NoDaemon:
            pass
        finally:
            path.unlink(missing_ok=True)
            leveller.close()
    return 0
