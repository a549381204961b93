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
