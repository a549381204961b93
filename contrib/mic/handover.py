"""Moving the recorders that forbid moves, on WirePlumber 0.5.

It gives such a stream a second link and leaves the first, so we cut that, beforehand where we can. It does not notice
the cut: a move that is undone before it has been made would leave the recorder with no link at all.
"""

import time
from collections.abc import Collection

from eqd import Graph, Node, Target

from .path import SOURCE, origins, recorders
from .routing import MOVED, Routing, can_move, home_of, is_rooted

PATIENCE_S = 0.5  # with WirePlumber


def cut_links(graph: Graph, starts: Collection[Node], end: Node) -> bool:
    """Whether there were any."""
    pairs = [(start.id, end.id) for start in starts]
    links = [link_id for link_id, pair in graph.links.items() if pair in pairs]
    for link_id in links:
        graph.cut(link_id)
    return bool(links)


class Handover:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.cut_off: set[int] = set()  # the recorders whose links we have cut
        self.deadline = 0.0

    def is_under_way(self) -> bool:
        """Whether one of them has yet to get its new link."""
        graph = self.graph
        linked = {end for link_id, (_, end) in graph.links.items() if link_id not in graph.doomed}
        self.cut_off &= graph.nodes.keys() - linked if time.monotonic() < self.deadline else set()
        return bool(self.cut_off)

    def cut(self, sources: Collection[Node], stream: Node) -> None:
        if cut_links(self.graph, sources, stream):
            self.cut_off.add(stream.id)
            self.deadline = time.monotonic() + PATIENCE_S

    def before_move(self, stream: Node, target: Target, routing: Routing) -> None:
        """Leave it no link but the one that it should have."""
        graph = self.graph
        if not is_rooted(stream) or not graph.has_smart_filters:
            return
        ours = [node for node in origins(graph, stream) if node.name == SOURCE]
        others = [node for node in origins(graph, stream) if node.name != SOURCE]
        if ours and routing.belongs(stream):
            self.cut(others, stream)
        elif target == MOVED:
            self.cut(list(filter(routing.is_served, others)), stream)
        elif others or graph.target(stream.id) == MOVED:
            self.cut(ours, stream)

    def before_new_aim(self) -> None:
        """WirePlumber will link anew those that we cannot hold, and gives up on a link that is there already."""
        graph = self.graph
        for stream in filter(is_rooted, recorders(graph)):
            if not can_move(stream, graph) and home_of(stream, graph).name != SOURCE:
                self.cut([graph.named(SOURCE)], stream)
