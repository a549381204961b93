"""Other programs' smart filters, such as a laptop's speaker tuning. eqd comes before them, and plays into them."""

import eqd
from eqd import Node

from ..common.graph import DetailedGraph


def smart_filters(graph: DetailedGraph) -> list[Node]:
    """Their sinks."""

    def is_on(node: Node, key: str) -> bool:
        return graph.filter_setting(node, key) in ("true", "1")

    sinks = (node for node in graph.of_class("Audio/Sink") if node["node.link-group"])
    return [node for node in sinks if is_on(node, "filter.smart") and not is_on(node, "filter.smart.disabled")]


def outputs_of(graph: DetailedGraph, sink: Node) -> list[Node]:
    group = sink["node.link-group"]
    return [node for node in graph.of_class("Stream/Output/Audio") if group and node["node.link-group"] == group]


def inlet_of(graph: DetailedGraph, device: Node) -> Node:
    """The first of the filters that WirePlumber has put in front of that device, else the device itself."""
    steps = graph.steps()
    ours = {node.id for node in graph.nodes.values() if node.ours}
    chains = []
    for sink in smart_filters(graph):
        after = eqd.reach([sink.id], steps)
        if device.id in after and ours.isdisjoint(after):
            # Those that are aimed at the device leave out those that only follow the default.
            is_aimed = bool(graph.filter_setting(sink, "filter.smart.target"))
            chains.append((is_aimed, len(after), sink.id))
    return graph.nodes[max(chains)[-1]] if chains else device
