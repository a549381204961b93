"""The nodes and links that the server keeps for us. Unlike a stream, they need no process of ours to run."""

from __future__ import annotations

from eqd import Graph, Node

from .path import FILTER, INPUT, SOURCE, WAITING_ROOM

COMMON_PROPS = {
    "factory.name": "support.null-audio-sink",
    "audio.position": "MONO",
    "node.virtual": True,
    "node.description": "eqd mic",
    "node.link-group": FILTER,
    "priority.session": 0,
    "priority.driver": 0,
}
NODE_PROPS: dict[str, dict[str, object]] = {
    SOURCE: {
        "media.class": "Audio/Source/Virtual",
        "monitor.channel-volumes": True,
        "node.passive": "in",
        "filter.smart.targetable": True,  # what names it stays, whatever it is aimed at
    },
    # It carries no sound. By it, mixers and a Bluetooth headset's profile switch know that the microphone is in use.
    INPUT: {
        "media.class": "Stream/Input/Audio",
        "media.name": "eqd mic",
        "node.autoconnect": False,  # so a script that moves every stream cannot take it away
        "node.passive": True,
        "state.restore-target": False,
    },
    # Mixers do not list a source of this class.
    WAITING_ROOM: {"media.class": "Audio/Source/Virtual/Internal", "node.link-group": WAITING_ROOM},
}


class Patchbay:
    """It serves one connection of the graph."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.proxies: dict[str, int] = {}  # of the nodes that we have asked for, by name
        self.seen: set[str] = set()  # those that have appeared

    def keep(self, name: str, *, linger: bool = False) -> Node:
        """That node, which has no properties until it has appeared. One that lingers outlives the connection."""
        node = self.graph.named(name)
        if node.ours:
            self.seen.add(name)
        elif name in self.seen or name not in self.proxies:  # anyone may destroy a node
            self.drop(name)
            props = COMMON_PROPS | NODE_PROPS[name] | {"node.name": name, "object.linger": linger}
            self.proxies[name] = self.graph.create("adapter", "Node", props)
        return node

    def drop(self, name: str) -> None:
        self.seen.discard(name)
        if name in self.proxies:
            self.graph.pw.pw_proxy_destroy(self.proxies.pop(name))
        if (node := self.graph.named(name)).is_set("object.linger"):
            self.graph.cut(node.id)

    def leave_link(self, outlet: int, inlet: int) -> None:
        """One that outlives the connection, and does not keep the microphone open."""
        props = {"link.output.port": outlet, "link.input.port": inlet, "link.passive": True, "object.linger": True}
        self.graph.create("link-factory", "Link", props)
