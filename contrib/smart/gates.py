"""The hidden sinks in which a stream waits until eqd has dealt with it."""

from collections.abc import Sequence

import eqd
from eqd import Node

from .hidden import HiddenSinks

NET = "gate.eqd"  # for what follows the default


def gate_name(device: Node) -> str:
    return f"gate{device['object.serial']}.eqd"


def is_gate(node: Node) -> bool:
    return node.ours and node.name.startswith("gate")


def keep_gates(hidden: HiddenSinks, devices: Sequence[Node]) -> None:
    """Have the net, and a gate for each of these. One stays as long as its device, or it could pause players."""
    graph = hidden.graph
    hidden.drop_all_but({NET, *map(gate_name, graph.nodes.values())})
    hidden.keep(NET)
    for device in devices:
        if graph.ports_of(device.id, "in"):
            hidden.keep(gate_name(device), graph.channels_of(device) or eqd.STEREO)
