"""The leveller in the graph: it follows the streams, and sleeps unless a chosen application plays."""

import math
import select
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import eqd

from ..common import graph as details
from .loans import Loan, Loans, volumes_of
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

    @property
    def state(self) -> str:
        if self.volume.released:
            return "released"
        return "watching" if self.tap else "idle"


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
        self.values = values
        self.streams: dict[int, Stream] = {}
        self.loans = Loans()
        self.graph = VolumeGraph(self.on_volumes)
        self.audio = eqd.Connection(realtime=eqd.realtime_is_safe())  # the graph waits for the taps' data thread
        self.measure_at = 0.0

    def on_volumes(self, node: eqd.Node) -> None:
        if node["media.class"] != "Stream/Output/Audio" or node.ours:
            return
        volumes = volumes_of(self.graph, node)
        stream = self.streams.get(node.id)
        if stream and stream.node is not node:  # the id has been used again
            stream.drop_tap()
            stream = None
        if stream and not stream.volume.report(volumes):
            return
        if not stream:
            stream = self.streams[node.id] = Stream(node, Volume(volumes))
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
            is_fresh_loss = self.graph.lost or self.audio.lost  # to connect at once could start the server again
            self.graph.disconnect()
            self.audio.disconnect()
            return not is_fresh_loss and self.graph.connect() and self.audio.connect()
        return True

    def update(self) -> float:
        """Do all that is due, and say when to call again if no news comes first."""
        self.graph.dispatch()
        self.audio.dispatch()
        if not self.connect():
            return time.monotonic() + RETRY_S
        self.loans.learn_rule(self.graph)
        now = time.monotonic()
        linked = self.graph.sinks()  # our own tap must not be what keeps a stream running
        for node_id, stream in list(self.streams.items()):
            if self.graph.nodes.get(node_id) is stream.node:
                self.follow(stream, node_id in self.graph.running and node_id in linked, now)
            else:
                self.streams.pop(node_id).drop_tap()
        if now >= self.measure_at:
            self.measure(now)
        due = [self.write(stream, now) for stream in self.streams.values()]
        due += [self.measure_at for stream in self.streams.values() if stream.tap]
        in_use = {stream.loan for stream in self.streams.values()}
        return min([*due, self.loans.settle(self.graph, self.audio, in_use, now)])

    def measure(self, now: float) -> None:
        self.measure_at = now + PERIOD_S
        for stream in self.streams.values():
            if stream.tap and (levels := stream.tap.measure()):
                peak, power = levels
                stream.heard_at = now
                stream.volume.hear(peak, power, now, self.values)

    def follow(self, stream: Stream, playing: bool, now: float) -> None:
        wanted = any(self.graph.matches(pattern, stream.node) for pattern in self.values["apps"])
        ignored = any(self.graph.matches(pattern, stream.node) for pattern in self.values["ignore"])
        # A filter's output carries other applications' sound, and its volume is not theirs.
        stream.chosen = wanted and not ignored and not stream.node["node.link-group"]
        stream.has_played |= playing
        volume = stream.volume
        if self.values["mode"] != "strict":
            volume.released = False
        if not stream.chosen:
            volume.let_go()
        listening = stream.chosen and playing and not volume.released
        if not listening or now - stream.heard_at > RELINK_S:
            stream.drop_tap()
        if listening and not stream.tap:
            stream.tap = Tap(self.audio, stream.node)
            stream.heard_at = now

    def write(self, stream: Stream, now: float) -> float:
        """Write the stream's volume if that is due; if it is due later, say when."""
        volume = stream.volume
        old = stream.loan
        loan = Loan.of(stream.node, volume.own, self.loans.by_role)
        if old != loan and (old or not same(volume.wanted(), volume.own)):
            stream.loan = loan
            shared = any(other.loan == old for other in self.streams.values())
            self.loans.replace(None if shared else old, loan)
        due_at = volume.write_due_at(now)
        if due_at > now:
            return due_at
        self.graph.set_volumes(stream.node, volume.wanted())
        volume.wrote(volume.wanted(), time.monotonic())
        return math.inf

    def answer(self, action: str, app: str) -> list[dict[str, Any]]:
        rows = []
        for node_id, stream in self.streams.items():
            if stream.chosen and (app == str(node_id) if app.isdecimal() else self.graph.matches(app, stream.node)):
                if action == "reset":
                    stream.volume.reset()
                rows.append(self.row(stream))
        return rows

    def row(self, stream: Stream) -> dict[str, Any]:
        own_db = decibels(max(stream.volume.own))
        current_db = decibels(max(stream.volume.current))
        names = self.graph.names(stream.node)
        return {
            "id": stream.node.id,
            "state": stream.state,
            "volume_db": round(current_db, 2) + 0.0,
            "cut_db": round(max(own_db - current_db, 0.0), 2),
            "ceiling_db": round(own_db, 2) if stream.volume.set_by_user else None,
            "binary": stream.node["application.process.binary"][:200],
            "app": names[0][:200] if names else "",
        }

    def wait(self, until: float, *others: Any) -> list[Any]:
        """Sleep until then, or until there is news, and return those of `others` that have some.

        Samples come with every cycle of the graph. They are only put aside, which is no reason to return.
        """
        while True:
            timeout_s = None if until == math.inf else max(until - time.monotonic(), 0)
            ready, _, _ = select.select([self.audio.fd, self.graph.fd, *others], [], [], timeout_s)
            if ready != [self.audio.fd] or self.audio.lost or timeout_s == 0:
                return ready
            self.audio.dispatch()

    def close(self) -> None:
        """Give every volume back."""
        self.values = {**self.values, "apps": ()}
        deadline = time.monotonic() + FAREWELL_S
        while self.audio.core and (self.loans.open or self.streams) and time.monotonic() < deadline:
            due_at = self.update()
            for stream in list(self.streams.values()):
                if not stream.volume.unechoed and stream.volume.write_due_at(time.monotonic()) == math.inf:
                    del self.streams[stream.node.id]
                    if all(other.loan != stream.loan for other in self.streams.values()):
                        self.loans.replace(stream.loan, None)
            if self.loans.open or self.streams:
                self.wait(min(due_at, deadline))
