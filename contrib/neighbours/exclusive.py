"""Stepping aside for exclusive and encoded streams, and getting the device back after them."""

from ctypes import byref, c_char_p

import eqd
from eqd import Equalizer, Node

from ..common.chains import sink_buses
from ..common.graph import DetailedGraph, graph_of

PW_STREAM_FLAG_INACTIVE = 2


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


class Knocker:
    """A stream that plays nothing. By linking it, WirePlumber sets a device up for plain sound again."""

    def __init__(self, graph: DetailedGraph, device: Node) -> None:
        self.registry = graph.registry
        self.device = device
        props = {
            "node.name": "knock.eqd",
            "media.class": "Stream/Output/Audio",
            "target.object": device.name,
            "node.linger": True,
            "state.restore-props": False,
            "state.restore-target": False,
        }
        self.handle = graph.pw.pw_stream_new(graph.core, b"eqd", eqd.new_props(props))
        flags = eqd.PW_STREAM_FLAG_AUTOCONNECT | PW_STREAM_FLAG_INACTIVE
        offer = c_char_p(eqd.format_pod(eqd.STEREO))
        graph.pw.pw_stream_connect(self.handle, eqd.SPA_DIRECTION_OUTPUT, eqd.PW_ID_ANY, flags, byref(offer), 1)


def knock(daemon: Equalizer, knocker: Knocker | None) -> Knocker | None:
    """Keep one on an output that passthrough has left behind, until that is over."""
    graph = graph_of(daemon)
    if not graph.core or (knocker and knocker.registry is not graph.registry):
        return None  # it went with the connection
    claimed = claims(graph)
    outputs = [
        graph.named(name) for lane in daemon.lanes.values() for name in lane.draft.targets if name not in claimed
    ]
    if not knocker:
        left = [device for device in outputs if eqd.is_encoded(device, graph)]
        return Knocker(graph, left[0]) if left else None
    if knocker.device in outputs and not graph.ports_of(knocker.device.id, "in"):
        return knocker
    graph.pw.pw_stream_destroy(knocker.handle)
    return None
