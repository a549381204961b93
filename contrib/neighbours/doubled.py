"""WirePlumber 0.4 keeps a stream's first link if a move comes while it is making that."""

from eqd import Equalizer, Node, sink_name

from ..common.chains import devices_of, sink_buses
from ..common.graph import graph_of


def cut_second_links(daemon: Equalizer, stream: Node) -> None:
    """Of one that we have moved: those to a device that it also reaches through eqd. The user's own links stay."""
    graph = graph_of(daemon)
    target = graph.target(stream.id)
    if not target.author or (stream.id, graph.named(target.value).id) not in graph.links.values():
        return
    for bus in sink_buses(daemon.settings):
        if target.value == sink_name(bus):
            doubles = {(stream.id, graph.named(name).id) for name in devices_of(daemon, bus)}
            for link_id, pair in graph.links.items():
                if pair in doubles and link_id in graph.owned:
                    graph.cut(link_id)
