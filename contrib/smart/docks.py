"""The hidden sinks at which WirePlumber is made to leave a stream that forbids moves, so that eqd alone links it.

WirePlumber 0.5.18 destroys such a stream when the sink that it last gave it goes, or when a link that it tries is there
already. A dock is silent, is no filter, and outlives a daemon that is killed.
"""

import asyncio
import time
from collections.abc import Callable, Collection, Iterable, Sequence

import eqd
from eqd import Node, Target

from ..common.graph import DetailedGraph
from .hidden import HiddenSinks

PATIENCE_S = 0.5  # with WirePlumber


def is_dock(node: Node) -> bool:
    return node.ours and node.name.startswith("dock")


class Docks:
    """There is one for each layout, since a stream gets the channels of the sink that WirePlumber links it to."""

    def __init__(self, graph: DetailedGraph, look_again: Callable[[], None]) -> None:
        self.graph = graph
        self.look_again = look_again
        self.hidden = HiddenSinks(graph)
        self.deadlines: dict[str, float] = {}  # by serial: until then, WirePlumber may be at work on its last move

    def has(self, stream: Node, sink: Node) -> bool:
        """Whether that is the stream's dock."""
        return is_dock(sink) and self.graph.target(stream.id).value == sink.name

    def hold(self, stream: Node, sink: Node) -> bool:
        """Bring it to a dock that suits that sink. True once it is in one, or will not come.

        A link that WirePlumber is still making must not be cut, and PipeWire fails a stream that gets other channels
        while it has links. So the first dock has the stream's own channels.
        """
        graph = self.graph
        if stream.is_set("node.dont-move") or graph.wants_device_alone(stream):
            return True
        serial = stream["object.serial"]
        present = graph.named(graph.target(stream.id).value)
        if not is_dock(present):
            own = graph.channels_of(stream, "out" if "Output" in stream["media.class"] else "in")
            dock = self.dock_with(own or eqd.STEREO)
            if serial not in self.deadlines:
                self.allow_time(stream)
            self.move(stream, dock, cut=self.links_between(stream, dock))  # those of an earlier stay
            return time.monotonic() > self.deadlines[serial]
        if time.monotonic() < self.deadlines.get(serial, 0):
            return bool(self.links_between(stream, present))

        dock = self.dock_with(channels) if (channels := graph.channels_of(sink)) else present
        if dock is present or not graph.ports_of(dock.id, "in"):
            return True
        self.move(stream, dock, cut=[link_id for link_id, pair in graph.links.items() if stream.id in pair])
        return False

    def links_between(self, stream: Node, dock: Node) -> list[int]:
        links = (link_id for link_id, pair in self.graph.links.items() if {stream.id, dock.id} == set(pair))
        return [link_id for link_id in links if link_id not in self.graph.doomed]

    def allow_time(self, stream: Node) -> None:
        self.deadlines[stream["object.serial"]] = time.monotonic() + PATIENCE_S
        asyncio.get_running_loop().call_later(PATIENCE_S + 0.01, self.look_again)

    def move(self, stream: Node, dock: Node, cut: Iterable[int]) -> None:
        """Once the dock is ready."""
        if self.graph.ports_of(dock.id, "in"):
            for link_id in cut:
                self.graph.cut(link_id)
            self.graph.move(stream, Target(dock.name, "eqd"))
            self.allow_time(stream)

    def dock_with(self, channels: Sequence[str]) -> Node:
        """It has no properties until it has appeared."""
        name = f"dock-{'-'.join(channels)}.eqd"
        self.hidden.keep(name, channels, linger=True)
        return self.graph.named(name)

    def forget_all_but(self, serials: Collection[str]) -> None:
        self.deadlines = {serial: at for serial, at in self.deadlines.items() if serial in serials}

    def release(self) -> None:
        for dock in filter(is_dock, self.graph.nodes.values()):
            self.graph.cut_links(dock)

    def close(self) -> None:
        for dock in filter(is_dock, self.graph.nodes.values()):
            self.graph.cut(dock.id)
