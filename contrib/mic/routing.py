"""Which recorders belong on our source, and how each gets there, as pure functions of the graph.

On WirePlumber 0.5 our source is a smart filter, which catches most of them before their first sample. The rest are
moved, as all are on 0.4. A move is the last resort, since it makes WirePlumber forget a source that is unplugged.
"""

from __future__ import annotations

import json
from dataclasses import dataclass

import eqd
from eqd import Graph, Node, Target

from ..common.graph import DetailedGraph
from .path import SOURCE, WAITING_ROOM, default_source, inputs_of, is_set, origins, smart_filters, stages_of, upstream

MOVED = Target(SOURCE, "eqd")


def names_a_source(stream: Node) -> bool:
    return (stream["target.object"] or stream["node.target"]) not in ("", "-1", str(eqd.PW_ID_ANY))


def is_rooted(stream: Node) -> bool:
    """Such a stream ends with its source. WirePlumber 0.4 never moves it; 0.5 links it anew and keeps the old link."""
    return is_set(stream, "node.dont-reconnect")


def can_move(stream: Node, graph: Graph) -> bool:
    if not is_set(stream, "node.autoconnect") or is_set(stream, "node.exclusive"):
        return False
    if graph.has_smart_filters:
        return not is_set(stream, "node.dont-move") and not is_set(stream, "node.dont-fallback")
    return not is_rooted(stream) and not is_set(stream, "node.dont-move")


def wish_of(stream: Node, graph: Graph) -> Node:
    """The source that it would record from without eqd."""
    wish = eqd.wish_of(stream, graph)
    return wish if wish.props else default_source(graph)


def is_stuck(stream: Node, graph: Graph) -> bool:
    """Whether a recorder that is on our source can never leave it."""
    if not is_rooted(stream) or can_move(stream, graph):
        return False
    return not graph.has_smart_filters or wish_of(stream, graph).name == SOURCE


def way_home(stream: Node, graph: Graph, microphone: Node | None) -> Target:
    """Where a recorder should go when our source is about to."""
    if not is_rooted(stream) or not can_move(stream, graph):
        return Target()
    if not microphone:  # it would be given a monitor, unless it has a source of its own
        return Target() if names_a_source(stream) and eqd.wish_of(stream, graph).props else graph.target(stream.id)
    return Target(microphone.name, "eqd") if wish_of(stream, graph).name == SOURCE else Target()


def choose_aim(graph: DetailedGraph, microphone: Node) -> str | None:
    """Our filter.smart.target. With an empty one we catch only what follows the default, and with None nothing."""
    if not graph.has_smart_filters:
        return None
    if not microphone["node.link-group"]:
        return json.dumps({"node.name": microphone.name})
    # It is another filter's source, at which none can be aimed.
    filters = smart_filters(graph)
    if microphone in filters and (shared := graph.filter_setting(microphone, "filter.smart.target")):
        return shared
    # With no aim we would be given to whoever asks for a smart filter that has none, and to the microphone's own input.
    if filters:
        return "" if filters == [microphone] else None
    inputs = [node for node in upstream(graph, microphone) if node["media.class"] == "Stream/Input/Audio"]
    return "" if all(map(names_a_source, inputs)) else None


@dataclass(frozen=True)
class Routing:
    graph: DetailedGraph
    stages: list[Node]  # the chain is fed by the last
    aim: str | None

    @classmethod
    def of(cls, graph: DetailedGraph, microphone: Node) -> Routing:
        return cls(graph, stages_of(graph, microphone), choose_aim(graph, microphone))

    @property
    def has_waiting_room(self) -> bool:
        """WirePlumber follows a new default before we can aim at it. Meanwhile a silent filter with no aim catches."""
        return bool(self.aim) and not smart_filters(self.graph)

    def is_served(self, source: Node) -> bool:
        return source in self.stages or source.name in (SOURCE, WAITING_ROOM)

    def belongs(self, stream: Node) -> bool:
        graph = self.graph
        if stream in upstream(graph, self.stages[-1]):  # that would be a loop
            return False
        if any(stream in inputs_of(graph, each) for each in smart_filters(graph)):
            return False
        return self.is_served(wish_of(stream, graph)) or self.follows_on(stream)

    def follows_on(self, stream: Node) -> bool:
        """A stream that named the default source goes on to the next, as it does in WirePlumber and PulseAudio."""
        chosen_by_hand = self.graph.target(stream.id, "target.node").value.isdecimal()
        stays = chosen_by_hand or is_rooted(stream) or stream["node.link-group"]
        return self.graph.target(stream.id) == MOVED and not stays

    def choose_target(self, stream: Node) -> Target:
        graph = self.graph
        if not can_move(stream, graph) or not self.belongs(stream):
            return Target()
        if graph.target(stream.id) == MOVED:
            return MOVED
        if graph.has_smart_filters and not any(map(self.is_served, origins(graph, stream))):
            return Target()  # until it is linked, we would overwrite the source that WirePlumber recalls for it
        if is_rooted(stream):  # so that no new default or filter gives it a second link
            return MOVED
        return Target() if self.comes_by_itself(stream) else MOVED

    def comes_by_itself(self, stream: Node) -> bool:
        """Now, and after a change of the default."""
        if wish_of(stream, self.graph).name == SOURCE:
            return True
        if self.aim is None or names_a_source(stream):
            return False
        return bool(self.aim) or not eqd.wish_of(stream, self.graph).props
