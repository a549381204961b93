"""Keeping the device that WirePlumber remembers for an application, when we move its stream while that is unplugged.

Any move makes WirePlumber forget it, and it learns a name only from a node that is there. So a stand-in for the
application is moved to a stand-in for the device.
"""

import asyncio
import json
import re
from contextlib import closing, suppress
from dataclasses import dataclass, field

import eqd
from eqd import Equalizer, Node, Refusal, Target

from .silent import SilentStream

APP_KEYS = ("application.id", "application.name", "media.name")
ESCAPES = {"s": " ", "e": "=", "o": "[", "c": "]"}
STAND_IN = "memo.eqd"


def read_state(name: str) -> dict[str, str]:
    """One of WirePlumber's files, which it writes a second after a change."""
    try:
        lines = eqd.text_of(eqd.read_bytes(eqd.folder("state").with_name("wireplumber") / name)).splitlines()
    except Refusal:
        return {}
    pairs = (line.partition("=") for line in lines)
    return {re.sub(r"\\(.)", lambda found: ESCAPES.get(found[1], found[1]), key): value for key, _, value in pairs}


def remembered_name(stream: Node, *, is_json: bool) -> str:
    """It is kept under the stream's role or, where there is none and from WirePlumber 0.5.15, its application."""
    state = read_state("stream-properties" if is_json else "restore-stream")
    own = next((key for key in APP_KEYS if key in stream.props), "")
    for key in ("media.role", own):
        entry = f"Output/Audio:{key}:{stream[key]}"
        with suppress(ValueError, KeyError, TypeError):
            return str(json.loads(state[entry])["target"] if is_json else state[f"{entry}:target"])
    return ""


@dataclass
class Memory:
    stream: Node
    device: str | None = None  # None until it has been looked up
    last_move: Target = field(default_factory=Target)


class Memories:
    def __init__(self) -> None:
        self.known: dict[int, Memory] = {}  # by stream
        self.turn = asyncio.Lock()

    def before_moves(self, graph: eqd.Graph) -> None:
        self.known = {key: each for key, each in self.known.items() if graph.nodes.get(key) is each.stream}
        for stream in graph.of_class("Stream/Output/Audio"):
            memory = self.known.setdefault(stream.id, Memory(stream))
            if graph.choices.get(stream.id) or graph.target(stream.id, "target.node").value:
                memory.device = ""  # it has a choice that is in the graph, and the move itself keeps that

    def after_moves(self, daemon: Equalizer) -> None:
        graph = daemon.graph
        for memory in self.known.values():
            move = graph.target(memory.stream.id)
            if move == memory.last_move:
                continue
            memory.last_move = move
            if memory.device is None:
                memory.device = remembered_name(memory.stream, is_json=graph.has_smart_filters)
            if memory.device:
                eqd.start_task(self.teach(daemon, memory.stream, memory.device))

    def leave(self, graph: eqd.Graph) -> None:
        """To take a move back would make WirePlumber forget again. To clear all of a stream's metadata does not."""
        for stream_id, memory in self.known.items():
            if memory.device and graph.metadata_id:
                eqd.Metadata(graph.proxies[graph.metadata_id]).set_property(stream_id, None, None, None)
                graph.metadata.pop(stream_id, None)
        self.known = {}

    async def teach(self, daemon: Equalizer, stream: Node, name: str) -> None:
        async with self.turn:
            graph = daemon.graph
            if not graph.core or daemon.stopping.is_set():
                return
            keys = {key: stream[key] for key in ("media.role", *APP_KEYS) if key in stream.props}
            props = {
                "factory.name": "support.null-audio-sink",
                "node.name": name,
                "node.driver": False,
                "media.class": "Absent/Audio",  # which neither WirePlumber nor a mixer takes for a device
            }
            with closing(SilentStream(graph, STAND_IN, keys)):
                registry = graph.registry
                proxy = graph.create("spa-node-factory", "Node", props)
                await daemon.catch_up(rounds=5)
                if graph.named(STAND_IN).ours and graph.named(name).props:
                    graph.set_target(graph.named(STAND_IN).id, Target(str(graph.named(name).id)), "target.node")
                    await daemon.catch_up(rounds=3)
                if graph.core and graph.registry is registry:  # else it went with the connection
                    graph.pw.pw_proxy_destroy(proxy)
            daemon.on_graph()
