"""WirePlumber restores such a volume at every start, so one that is out of sight would be a lasting loss."""

import re

import eqd
from eqd import Call, Equalizer, Node, Report

from ..common.graph import DetailedGraph, graph_of


def is_out_of_reach(node: Node, graph: DetailedGraph) -> bool:
    if node.name == "eqd":
        return "eqd" not in (graph.default(), graph.default("default.configured.audio.sink"))
    return bool(re.fullmatch(r"eqd(\.[^.]+)?\.out\d*", node.name))


def turned(graph: DetailedGraph) -> list[Node]:
    shown = (node for node in graph.nodes.values() if node.ours and not node.hidden)
    return [node for node in shown if graph.volumes(node).gain != 1]


class Mixer(eqd.Feature):
    def steer(self, daemon: Equalizer) -> None:
        graph = graph_of(daemon)
        for node in turned(graph):
            if is_out_of_reach(node, graph):
                graph.set_volumes(node, [1.0] * len(graph.volumes(node).channels), overall=1.0, muted=False)

    def status(self, call: Call, status: Report) -> Report:
        graph = graph_of(call.daemon)
        for node in turned(graph):
            status["notes"].append(f"a mixer has set {node.name} to {graph.volumes(node).gain ** (1 / 3):.0%}")
        return status


FEATURE = Mixer()
