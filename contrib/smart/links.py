"""The links that eqd makes for other programs' streams, where WirePlumber would put them wrong."""

import time
from collections.abc import Iterable

import eqd
from eqd import Node, Pair, Target

from ..common.graph import DetailedGraph
from .aim import Aim
from .docks import PATIENCE_S, Docks, is_dock
from .gates import is_gate
from .others import inlet_of


def is_rooted(stream: Node) -> bool:
    """WirePlumber 0.5 gives it a second link where it would move another, and none once its sink has gone."""
    return stream.is_set("node.dont-reconnect") and stream.is_set("node.autoconnect")


class Links:
    """They belong to one connection of the graph."""

    def __init__(self, graph: DetailedGraph, docks: Docks) -> None:
        self.graph = graph
        self.docks = docks
        # Serials. At first, those that an eqd which was killed may have left with no link.
        self.adopted = {
            node["object.serial"] for node in graph.nodes.values() if is_rooted(node) and not self.peers(node)
        }
        self.pairs: list[Pair] = []
        self.is_settled = True

    def peers(self, stream: Node) -> dict[int, Node]:
        """By link, the sinks that it plays to or records."""
        found = {}
        for link_id, pair in self.graph.links.items():
            if stream.id in pair and link_id not in self.graph.doomed:
                peer = self.graph.nodes.get(sum(pair) - stream.id, Node())
                if peer["media.class"].startswith("Audio/") and not self.docks.has(stream, peer):
                    found[link_id] = peer
        return found

    def adopts(self, stream: Node, aim: Aim) -> bool:
        """From when a node of ours has it, or is about to get it, for as long as it lasts."""
        peers = self.peers(stream).values()
        is_docked = is_dock(self.graph.named(self.graph.target(stream.id).value))
        if is_docked or (peers and (aim.catcher(stream, self.graph) or any(peer.ours for peer in peers))):
            self.adopted.add(stream["object.serial"])
        return stream["object.serial"] in self.adopted

    def tie(self, stream: Node, peer: Node) -> None:
        """Have it linked to that sink and no other."""
        for link_id, other in self.peers(stream).items():
            if other is not peer:
                self.graph.cut(link_id)
        self.pairs += self.pairs_with(stream, peer)

    def pairs_with(self, stream: Node, peer: Node) -> list[Pair]:
        ends = (stream, peer) if stream["media.class"] == "Stream/Output/Audio" else (peer, stream)
        return self.graph.pairs_between(*ends)

    def add(self, stream: Node, sink: Node, aim: Aim, *, is_parked: bool) -> None:
        """See to it that the stream reaches that sink. Only a rooted one's links may be cut: another's come back."""
        if is_rooted(stream):
            if not self.adopts(stream, aim):
                return
            if self.docks.hold(stream, sink):
                self.tie(stream, sink)
            else:
                self.is_settled = False
        elif any(map(is_gate, self.peers(stream).values())):
            is_stuck = eqd.why_unmovable(stream) and is_gate(aim.catcher(stream, self.graph) or Node())
            if is_parked or is_stuck:
                self.pairs += self.pairs_with(stream, sink)

    def commit(self) -> bool:
        """False while a stream is on its way to its dock."""
        self.graph.keep_links(self.pairs, "streams")
        is_settled = self.is_settled
        self.pairs = []
        self.is_settled = True
        self.adopted &= {node["object.serial"] for node in self.graph.nodes.values()}
        self.docks.forget_all_but(self.adopted)
        return is_settled

    def leave(self, homes: Iterable[tuple[Node, Node]]) -> None:
        """Have WirePlumber link the streams to these devices. A rooted one that it fails gets links that outlast us."""
        graph = self.graph
        rooted = [(stream, device) for stream, device in homes if stream["object.serial"] in self.adopted]
        graph.keep_links([], "streams")
        graph.roundtrip()
        for stream, _ in rooted:
            for link_id in self.peers(stream):  # WirePlumber gives up on a link that is there already
                graph.cut(link_id)
        self.docks.release()
        Aim({}).apply(graph)
        for stream, device in rooted:
            graph.move(stream, Target(device.name, "eqd") if eqd.home_of(stream, graph).ours else Target())

        deadline = time.monotonic() + PATIENCE_S
        while (adrift := [each for each in rooted if self.is_adrift(*each)]) and time.monotonic() < deadline:
            time.sleep(0.005)
            graph.roundtrip()
        for stream, device in adrift:
            for pair in self.pairs_with(stream, inlet_of(graph, device)):
                graph.link(pair, linger=True)
        self.docks.close()

    def is_adrift(self, stream: Node, device: Node) -> bool:
        is_wanted = bool(device.props) and stream.id in self.graph.nodes
        return is_wanted and all(peer.ours for peer in self.peers(stream).values())
