"""The hidden sinks at which WirePlumber is made to leave a stream that forbids moves, so that eqd alone links it.

WirePlumber 0.5.18 destroys such a stream when the sink that it last gave it goes, or when a link that it tries is there
already. A dock is silent, is no filter, and outlives a daemon that is killed.
"""

import asyncio
import time
from collections.abc import Callable, Collection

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
        self.deadlines: dict[str, float] = {}  # by serial, of those that are on their way

    def has(self, stream: Node, sink: Node) -> bool:
        """Whether that is the stream's dock."""
        return is_dock(sink) and self.graph.target(stream.id).value == sink.name

    def hold(self, stream: Node, sink: Node) -> bool:
        """Bring it to a dock that suits that sink. True once it is there, or will not come."""
        graph = self.graph
        if stream.is_set("node.dont-move") or graph.wants_device_alone(stream):
            return True
        dock = self.dock_for(stream, sink)
        serial = stream["object.serial"]
        links = [link_id for link_id, pair in graph.links.items() if {stream.id, dock.id} == set(pair)]
        if self.has(stream, dock) and not graph.doomed.issuperset(links):
            self.deadlines.pop(serial, None)
            return True

        is_ready = bool(graph.ports_of(dock.id, "in")) and not self.has(stream, dock)
        if is_ready or serial not in self.deadlines:
            self.deadlines[serial] = time.monotonic() + PATIENCE_S
            asyncio.get_running_loop().call_later(PATIENCE_S + 0.01, self.look_again)
        if is_ready:
            for link_id in links:  # of an earlier stay
                graph.cut(link_id)
            graph.move(stream, Target(dock.name, "eqd"))
        return time.monotonic() > self.deadlines[serial]

    def dock_for(self, stream: Node, sink: Node) -> Node:
        """It has no properties until it has appeared."""
        graph = self.graph
        channels = graph.channels_of(sink)
        if not channels and is_dock(present := graph.named(graph.target(stream.id).value)):
            return present
        channels = channels or graph.channels_of(stream, "out") or eqd.STEREO
        name = f"dock-{'-'.join(channels)}.eqd"
        self.hidden.keep(name, channels, linger=True)
        return graph.named(name)

    def forget_all_but(self, serials: Collection[str]) -> None:
        self.deadlines = {serial: at for serial, at in self.deadlines.items() if serial in serials}

    def close(self) -> None:
        for dock in filter(is_dock, self.graph.nodes.values()):
            self.graph.cut_links(dock)
            self.graph.cut(dock.id)
