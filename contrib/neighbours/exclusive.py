"""Stepping aside for exclusive and encoded streams, and getting the device back after them."""

import eqd
from eqd import Equalizer, Node

from ..common.chains import sink_buses
from ..common.graph import DetailedGraph, graph_of
from .silent import SilentStream


def claims(graph: DetailedGraph) -> dict[str, Node]:
    """By device, the stream that has it or wants it."""
    sinks = graph.sinks()
    found = {}
    for stream in filter(graph.wants_device_alone, graph.of_class("Stream/Output/Audio")):
        linked = graph.named(sinks.get(stream.id, ""))
        device = linked if linked.props and not linked.ours else eqd.home_of(stream, graph)
        found[device.name] = stream
    return found


def step_aside(daemon: Equalizer) -> None:
    graph = graph_of(daemon)
    for device, stream in claims(graph).items():
        if graph.named(device).ours:  # it asked for a sink of ours, and may have that
            continue
        for bus in sink_buses(daemon.settings):
            draft = daemon.lanes[bus].draft
            if device in draft.targets or (bus == "main" and device == graph.default() and graph.has_smart_filters):
                draft.aside = f"{next(iter(graph.names(stream)), 'a stream')} has {device} to itself"


class Knocker(SilentStream):
    """By linking it, WirePlumber sets a device up for plain sound again."""

    def __init__(self, graph: DetailedGraph, device: Node) -> None:
        self.device = device
        props = {"target.object": device.name, "node.linger": True, "state.restore-target": False}
        super().__init__(graph, "knock.eqd", props, eqd.PW_STREAM_FLAG_AUTOCONNECT)


def knock(daemon: Equalizer, knocker: Knocker | None) -> Knocker | None:
    """Keep one on an output that passthrough has left behind, until that is over."""
    graph = graph_of(daemon)
    claimed = claims(graph)
    outputs = [
        graph.named(name) for lane in daemon.lanes.values() for name in lane.draft.targets if name not in claimed
    ]
    if not knocker:
        left = [device for device in outputs if eqd.is_encoded(device, graph)]
        return Knocker(graph, left[0]) if left else None
    if any(knocker.device is device for device in outputs) and not graph.ports_of(knocker.device.id, "in"):
        return knocker
    knocker.close()
    return None
