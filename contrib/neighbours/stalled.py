"""Starting an encoded stream anew that had to wait until we had stepped aside.

Meanwhile PipeWire 1.x may start it with no device, which fails. It then stays silent on its device, whatever its state
says, until it is suspended while it counts as running. PipeWire starts nodes only when the graph changes.
"""

import asyncio

import eqd
from eqd import Equalizer, Node

from ..common.graph import DetailedGraph, graph_of
from .exclusive import claims

STEP_S = 0.1
MAX_TRIES = 3
PASSING_NODE = {"factory.name": "support.null-audio-sink", "node.name": "nudge.eqd", "media.class": "Other"}


def change_graph(graph: DetailedGraph) -> None:
    graph.pw.pw_proxy_destroy(graph.create("adapter", "Node", PASSING_NODE))


def renew_links(graph: DetailedGraph, stream: Node) -> None:
    """One that was made while the stream had failed would never start. The new ones end with the stream."""
    for link_id, pair in list(graph.links.items()):
        if stream.id in pair and link_id not in graph.doomed:
            graph.cut(link_id)
            graph.pw.pw_proxy_destroy(graph.link(graph.joints[link_id], linger=True))


async def start_anew(graph: DetailedGraph, stream: Node) -> None:
    for _ in range(MAX_TRIES):
        for suspends in (False, True, False):
            await asyncio.sleep(STEP_S)
            if graph.nodes.get(stream.id) is not stream:
                return
            if stream.has_failed:
                graph.suspend(stream)
                renew_links(graph, stream)
                break
            if suspends:
                graph.suspend(stream)
            else:
                change_graph(graph)
        else:
            await asyncio.sleep(STEP_S)
            if not stream.has_failed:
                return


class Starter:
    def __init__(self) -> None:
        self.waiting: list[Node] = []  # those that we have seen without their device

    def look(self, daemon: Equalizer) -> None:
        graph = graph_of(daemon)
        if not graph.has_smart_filters:
            return
        waited = self.waiting
        self.waiting = []
        for name, stream in claims(graph).items():
            device = graph.named(name)
            if stream.is_set("node.exclusive"):
                continue
            is_under_way = device.id in graph.running or stream.has_failed
            if (stream.id, device.id) not in graph.links.values() or not is_under_way:
                self.waiting.append(stream)
            elif any(stream is each for each in waited):
                eqd.start_task(start_anew(graph, stream))
