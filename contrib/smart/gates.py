"""Silent sinks in which a stream waits until eqd has dealt with it. The server runs them, and no mixer shows them."""

from collections.abc import Sequence

import eqd
from eqd import Node

from ..common.graph import DetailedGraph

NET = "gate.eqd"  # for what follows the default


def gate_name(device: Node) -> str:
    return f"gate{device['object.serial']}.eqd"


def is_gate(node: Node) -> bool:
    return node.ours and node.name.startswith("gate")


class Gates:
    """They belong to one connection of the graph."""

    def __init__(self, graph: DetailedGraph) -> None:
        self.graph = graph
        self.proxies: dict[str, int] = {}  # by name

    def keep(self, devices: Sequence[Node]) -> None:
        """Have the net, and a gate for each of these. One stays as long as its device, or it could pause players."""
        graph = self.graph
        alive = {NET, *map(gate_name, graph.nodes.values())}
        for name in self.proxies.keys() - alive:
            graph.pw.pw_proxy_destroy(self.proxies.pop(name))
        self.make(NET, eqd.STEREO)
        for device in devices:
            if graph.ports_of(device.id, "in"):
                self.make(gate_name(device), graph.channels_of(device) or eqd.STEREO)

    def make(self, name: str, channels: Sequence[str]) -> None:
        if name in self.proxies:
            return
        props = {
            "factory.name": "support.null-audio-sink",
            "media.class": "Audio/Sink/Internal",
            "audio.position": ",".join(channels),
            "node.name": name,
            "node.link-group": name,
            "node.virtual": True,
            "priority.session": 0,
            "priority.driver": 0,
            "filter.smart.targetable": True,
            "state.restore-props": False,
        }
        self.proxies[name] = self.graph.create("adapter", "Node", props)
