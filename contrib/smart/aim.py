"""Which of our nodes WirePlumber should put in front of which device."""

import json
from dataclasses import dataclass

import eqd
from eqd import Equalizer, Node

from ..common.graph import DetailedGraph, graph_of
from .gates import NET, gate_name, is_gate
from .others import outputs_of, smart_filters

FOLLOWERS = ""  # in place of a device's name: the streams that name none


@dataclass(frozen=True)
class Aim:
    """By device, the node that gets its streams."""

    catchers: dict[str, Node]

    def catcher(self, stream: Node, graph: DetailedGraph) -> Node | None:
        """The node of ours that WirePlumber gives this stream to, if it is not moved."""
        wish = eqd.wish_of(stream, graph)
        if wish.props:
            return wish if wish.ours else self.catchers.get(wish.name)
        if graph.default() == "eqd":
            return graph.named("eqd")
        return self.catchers.get(graph.default()) or self.catchers.get(FOLLOWERS)

    def apply(self, graph: DetailedGraph) -> None:
        """Those that come are switched on before those that go are switched off, so that nothing slips through."""
        for other in smart_filters(graph):
            graph.put_behind(other, (node["node.link-group"] for node in self.catchers.values()))
        for device, node in sorted(self.catchers.items(), key=lambda item: item[1].name != NET):
            graph.set_filter(node, "filter.smart.target", json.dumps({"node.name": device}) if device else "")
            graph.set_filter(node, "filter.smart.targetable", "true")
            graph.set_filter(node, "filter.smart", "true")
        for node in graph.nodes.values():
            if (node.name == "eqd" or is_gate(node)) and node not in self.catchers.values():
                graph.set_filter(node, "filter.smart", "")


def has_outputs_that_roam(graph: DetailedGraph, device: Node) -> bool:
    """Whether it is a filter whose output follows the default. A smart filter with no aim would be given that."""
    return any(not eqd.wish_of(stream, graph).props for stream in outputs_of(graph, device))


def gated_devices(daemon: Equalizer) -> list[Node]:
    """WirePlumber lets no filter stand before a sink that is itself half of one."""
    graph = graph_of(daemon)
    served = daemon.served()
    names = served and served | set(daemon.lanes["main"].draft.standby)
    streams = graph.of_class("Stream/Output/Audio")
    names -= {eqd.home_of(stream, graph).name for stream in streams if graph.wants_device_alone(stream)}
    devices = (node for node in graph.devices() if node.name in names)
    return [node for node in devices if not node["node.link-group"] and not eqd.is_encoded(node, graph)]


def choose_aim(daemon: Equalizer) -> Aim:
    """eqd stands before the default device. A gate stands before each other of ours, and the net takes the rest.

    WirePlumber follows a new default at once, so without the net that device would hear a moment without its curve.
    """
    graph = graph_of(daemon)
    served = daemon.served()
    if not daemon.lanes["main"].report or daemon.stopping.is_set():
        served = set()
    devices = [node for node in graph.devices() if node.name in served]
    if not served or any(has_outputs_that_roam(graph, device) for device in devices):
        return Aim({})

    catchers = {device.name: graph.named(gate_name(device)) for device in gated_devices(daemon)}
    catchers[FOLLOWERS] = graph.named(NET)
    if daemon.is_open(sink := graph.named("eqd")):
        default = graph.named(graph.default())
        front = daemon.lanes["main"].draft.targets[0] if default.ours else default.name
        catchers[front if front in catchers else FOLLOWERS] = sink
    return Aim({device: node for device, node in catchers.items() if node.props})
