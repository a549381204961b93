"""Aiming our smart filters, and moving only the streams that they do not bring to the right place."""

import asyncio
import math
import time

import eqd
from eqd import Equalizer, Node, Target

from ..common.chains import sink_buses
from ..common.graph import DetailedGraph, graph_of
from .aim import Aim, choose_aim, gated_devices
from .docks import Docks
from .gates import gate_name, is_gate, keep_gates
from .hidden import HiddenSinks
from .links import Links
from .others import inlet_of, outputs_of, smart_filters

SCRIPT_S = 0.5  # from a script's move of a stream to its change of the default


def monitor_recorders(graph: DetailedGraph) -> list[Node]:
    recorders = graph.of_class("Stream/Input/Audio")
    return [node for node in recorders if node.is_set("stream.capture.sink") and node.is_set("node.autoconnect")]


class Patch:
    """All that we have made on one connection of the graph."""

    def __init__(self, daemon: Equalizer) -> None:
        self.daemon = daemon
        self.graph = graph_of(daemon)
        self.gates = HiddenSinks(self.graph)
        self.links = Links(self.graph, Docks(self.graph, daemon.refresh))
        self.aim = Aim({})
        self.left_at: dict[str, float] = {}  # by serial, when a stream left eqd; infinite while it is there

    def steer(self) -> None:
        graph = self.graph
        self.aim = choose_aim(self.daemon)
        serials = {node["object.serial"] for node in graph.nodes.values()}
        self.left_at = {serial: at for serial, at in self.left_at.items() if serial in serials}
        if self.daemon.served():
            keep_gates(self.gates, gated_devices(self.daemon))
        if not smart_filters(graph):
            return
        for bus in sink_buses(self.daemon.settings):
            draft = self.daemon.lanes[bus].draft
            draft.inlets = {name: inlet_of(graph, graph.named(name)).name for name in draft.targets}

    def route(self, stream: Node, target: Target) -> Target:
        graph = self.graph
        if any(stream in outputs_of(graph, sink) for sink in smart_filters(graph)):
            return Target()
        sink = graph.named(target.value) if target.value else eqd.home_of(stream, graph)
        catcher = self.aim.catcher(stream, graph)

        inlet = sink if sink.ours else inlet_of(graph, sink)
        is_open = self.daemon.is_open(inlet) and not self.must_wait(stream, sink)

        # A device that one of our filters stands before is reached from its gate, by a link of our own.
        is_parked = bool(sink.props) and sink.name in self.aim.catchers
        self.links.add(stream, inlet if is_open else Node(), self.aim, is_parked=is_parked)
        if is_parked:
            gate = graph.named(gate_name(sink))
            return (
                Target()
                if catcher is gate and target.author in ("", "eqd")
                else Target(gate.name, target.author or "eqd")
            )

        is_passing = target.value == "eqd" and not is_open  # while it is made anew, its streams wait in a gate
        comes_by_itself = target.author == "eqd" and (catcher is sink or is_passing)
        return Target() if comes_by_itself else target

    def must_wait(self, stream: Node, sink: Node) -> bool:
        """One that has just been moved from eqd to a corrected device: eqd may be about to follow it."""
        serial = stream["object.serial"]
        if sink.ours:
            self.left_at[serial] = math.inf
            return False
        if self.left_at.get(serial) == math.inf:
            self.left_at[serial] = time.monotonic()
            asyncio.get_running_loop().call_later(SCRIPT_S + 0.01, self.daemon.refresh)
        is_recent = time.monotonic() < self.left_at.get(serial, -math.inf) + SCRIPT_S
        return is_recent and sink.name in self.aim.catchers and sink.name not in self.daemon.served()

    def wire(self) -> None:
        moves = [(stream, self.route_recorder(stream)) for stream in monitor_recorders(self.graph)]
        if self.links.commit():  # or a new aim would give a rooted stream a second link
            self.aim.apply(self.graph)
        for stream, target in moves:
            if target.value or is_gate(self.graph.named(self.graph.target(stream.id).value)):
                self.graph.move(stream, target)

    def route_recorder(self, stream: Node) -> Target:
        """WirePlumber would give it our filter's monitor in place of the device's. It gets that from the gate."""
        graph = self.graph
        device = eqd.home_of(stream, graph)
        if device not in graph.devices():
            return Target()
        is_parked = device.name in self.aim.catchers and bool(graph.named(gate_name(device)).props)
        self.links.add(stream, device, self.aim, is_parked=is_parked)
        return Target(gate_name(device), "eqd") if is_parked and not eqd.why_unmovable(stream) else Target()

    def leave(self) -> None:
        graph = self.graph
        device = graph.named("".join(eqd.default_outputs(graph, self.daemon.lanes["main"].plan.targets)))
        homes = []
        for stream in (*graph.of_class("Stream/Output/Audio"), *monitor_recorders(graph)):
            home = eqd.home_of(stream, graph)
            homes.append((stream, device if home.ours else home))
        self.links.leave(homes)


class Smart(eqd.Feature):
    patch: Patch | None = None

    def steer(self, daemon: Equalizer) -> None:
        graph = graph_of(daemon)
        if self.patch and self.patch.gates.is_stale:
            self.patch = None
        if graph.has_smart_filters:
            self.patch = self.patch or Patch(daemon)
            self.patch.steer()

    def route(self, daemon: Equalizer, stream: Node, target: Target) -> Target:
        return self.patch.route(stream, target) if self.patch else target

    def wire(self, daemon: Equalizer) -> None:
        if self.patch:
            self.patch.wire()

    def notice(self, daemon: Equalizer, problem: str) -> None:
        if self.patch and daemon.stopping.is_set() and daemon.graph.core:
            patch, self.patch = self.patch, None
            patch.leave()


FEATURE = Smart()
