"""The links that eqd makes for other programs' streams, where WirePlumber would put them wrong."""

from collections.abc import Iterable

import eqd
from eqd import Node, Pair

from ..common.graph import DetailedGraph
from .aim import Aim
from .gates import is_gate


def is_rooted(stream: Node) -> bool:
    """WirePlumber 0.5 gives it a second link where it would move another, and none once its sink has gone."""
    return stream.is_set("node.dont-reconnect") and stream.is_set("node.autoconnect")


class Links:
    """They belong to one connection of the graph."""

    def __init__(self, graph: DetailedGraph) -> None:
        self.graph = graph
        # Serials. At first, those that an eqd which was killed may have left with no link.
        self.adopted = {
            node["object.serial"] for node in graph.nodes.values() if is_rooted(node) and not self.peers(node)
        }
        self.pairs: list[Pair] = []

    def peers(self, stream: Node) -> dict[int, Node]:
        """By link, the sinks that it plays to or records."""
        found = {}
        for link_id, pair in self.graph.links.items():
            if stream.id in pair:
                peer = self.graph.nodes.get(sum(pair) - stream.id, Node())
                if peer["media.class"].startswith("Audio/"):
                    found[link_id] = peer
        return found

    def adopts(self, stream: Node, aim: Aim) -> bool:
        """From when a node of ours has it, or is about to get it, for as long as it lasts."""
        peers = self.peers(stream).values()
        if peers and (aim.catcher(stream, self.graph) or any(peer.ours for peer in peers)):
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
            if self.adopts(stream, aim):
                self.tie(stream, sink)
        elif any(map(is_gate, self.peers(stream).values())):
            is_stuck = eqd.why_unmovable(stream) and is_gate(aim.catcher(stream, self.graph) or Node())
            if is_parked or is_stuck:
                self.pairs += self.pairs_with(stream, sink)

    def commit(self) -> None:
        self.graph.keep_links(self.pairs, "streams")
        self.pairs = []
        self.adopted &= {node["object.serial"] for node in self.graph.nodes.values()}

    def leave(self, homes: Iterable[tuple[Node, Node]]) -> None:
        """Give the rooted streams links to these devices that outlast us. WirePlumber takes the others back."""
        graph = self.graph
        graph.keep_links([], "streams")
        for stream, device in homes:
            if is_rooted(stream) and stream["object.serial"] in self.adopted:
                for link_id in self.peers(stream):
                    graph.cut(link_id)
                self.tie(stream, device)
        for pair in self.pairs:
            graph.link(pair, linger=True)
