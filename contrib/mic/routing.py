"""Which microphone to open and which recorders to move to it, as pure functions of the graph.

Recorders are moved as eqd moves players: by a name in their target.object metadata, which WirePlumber does not save.
"""

from __future__ import annotations

from eqd import PW_ID_ANY, Graph, Node, Target, priority

FILTER = "eqd.mic"
INPUT = f"{FILTER}_inp"  # the package's names for the nodes before and after its filter
SOURCE = f"{FILTER}_src"
MOVED = Target(SOURCE, "eqd")  # a recorder's, while it is ours
SOURCE_CLASSES = ("Audio/Source", "Audio/Source/Virtual", "Audio/Duplex")
# Recorders of a monitor, level meters, and streams that WirePlumber would not move or could not link to a filter.
STAY_FLAGS = ("stream.capture.sink", "stream.monitor", "node.dont-reconnect", "node.dont-move", "node.exclusive")


def is_set(node: Node, key: str) -> bool:
    return node[key] in ("true", "1")


def default_source(graph: Graph) -> str:
    return graph.default("default.audio.source")


def choose_microphone(graph: Graph, last_name: str) -> Node | None:
    """The default source, unless that is a sink's monitor. While our own source is the default, the last one stays."""
    sources = {node.name: node for node in graph.of_class(*SOURCE_CLASSES)}
    if default_source(graph) != SOURCE:
        return sources.get(default_source(graph))
    best = max(sources.values(), key=priority, default=None)
    return sources.get(last_name, best)


def remembered_source(stream: Node, graph: Graph) -> Node | None:
    """Where WirePlumber 0.4 recalls that the user once moved this application."""
    by_id = graph.target(stream.id, "target.node").value
    return graph.nodes.get(int(by_id)) if by_id.isdecimal() else None


def follows_default(stream: Node, graph: Graph, microphone: Node) -> bool:
    """Whether a recorder leaves the choice of its source to the system."""
    target = graph.target(stream.id)
    if (target.value and target != MOVED) or remembered_source(stream, graph):  # moved by hand, now or on another day
        return False
    if stream["node.link-group"]:  # another filter's input: moving it could make a loop
        return False
    if any(is_set(stream, flag) for flag in STAY_FLAGS) or not is_set(stream, "node.autoconnect"):
        return False
    asked = stream["target.object"] or stream["node.target"]
    # Naming the default is following it, as in PulseAudio. WirePlumber marks such a stream with -1.
    defaults = ("", "-1", str(PW_ID_ANY), SOURCE, microphone.name, str(microphone.id), microphone["object.serial"])
    return target == MOVED or asked in defaults or graph.target(stream.id, "target.node").value == "-1"


def listeners(graph: Graph, followers: list[Node]) -> list[Node]:
    """The recorders that the microphone is open for. One that only runs because it is open does not count."""
    linked = {to for origin, to in graph.links.values() if origin in graph.nodes and graph.nodes[origin].name == SOURCE}
    streams = [node for node in graph.of_class("Stream/Input/Audio") if node.id in linked or node in followers]
    return [node for node in streams if not is_set(node, "stream.monitor") and not is_set(node, "node.passive")]
