"""A combined sink with no list of devices also plays to eqd's sinks, and so would reach their devices twice."""

import eqd
from eqd import Equalizer, Node

from ..common.chains import devices_of


def is_spare_branch(daemon: Equalizer, stream: Node) -> bool:
    """Whether it is a filter's output that leads through eqd to where its others lead, or in a circle."""
    graph = daemon.graph
    group = stream["node.link-group"]
    sink = eqd.wish_of(stream, graph) if group else Node()
    buses = [bus for bus in daemon.lanes if eqd.sink_name(bus) == sink.name]
    if not buses:
        return False
    others = [node for node in graph.nodes.values() if node["node.link-group"] == group and node is not stream]
    ends = {eqd.wish_of(node, graph).name if "Stream" in node["media.class"] else node.name for node in others}
    return not ends.isdisjoint(devices_of(daemon, buses[0]))


class Branches:
    """WirePlumber does not make a link again that another has cut."""

    def __init__(self) -> None:
        self.silenced: list[Node] = []

    def wire(self, daemon: Equalizer) -> None:
        graph = daemon.graph
        self.silenced = [stream for stream in self.silenced if graph.nodes.get(stream.id) is stream]
        pairs = []
        for stream in graph.of_class("Stream/Output/Audio"):
            if is_spare_branch(daemon, stream):
                self.silence(daemon, stream)
            elif stream in self.silenced and daemon.is_open(sink := eqd.wish_of(stream, graph)):
                pairs += graph.pairs_between(stream, sink)
        graph.keep_links(pairs, "branches")

    def silence(self, daemon: Equalizer, stream: Node) -> None:
        if stream not in self.silenced:
            self.silenced.append(stream)
        for link_id, (origin, _end) in daemon.graph.links.items():
            if origin == stream.id:
                daemon.graph.cut(link_id)
