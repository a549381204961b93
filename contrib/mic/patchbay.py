"""The links from the microphone into the package's filter.

The package feeds its filter from one port of an input node, and links that once. WirePlumber gives that node new ports
for each kind of microphone, so the right channel is dropped, and all sound after a change. More links from it are no
cure: PipeWire 0.3.65 crashes when their ports are replaced. So the filter is linked to the microphone itself. The input
node stays, since by it mixers and a Bluetooth headset's profile switch know that the microphone is in use.
"""

from __future__ import annotations

from collections.abc import Mapping
from ctypes import c_char_p, c_int, c_size_t, c_uint32, c_void_p
from typing import NamedTuple

import eqd

from ..common.graph import DetailedGraph
from .routing import FILTER, INPUT

PW_VERSION_LINK = 3
MAX_CHANNELS = 2  # as a stereo recorder would hear it; the mean of an interface's many inputs would be faint


class Core(eqd.Core):
    create_object = eqd.method(7, c_void_p, c_char_p, c_char_p, c_uint32, c_void_p, c_size_t)


class Registry(eqd.Registry):
    destroy = eqd.method(3, c_int, c_uint32)


class Port(NamedTuple):
    node_id: int
    direction: str
    number: int  # within its node
    id: int
    serial: str  # ids are used again
    monitor: bool


class Patchbay(DetailedGraph):
    """A graph that also knows ports, and can link them."""

    def __init__(self) -> None:
        self.node_names: dict[int, str] = {}
        self.all_ports: dict[int, Port] = {}
        self.requests: dict[tuple[Port, Port], int] = {}  # the proxies of the links that we have asked for
        self.ended: set[int] = set()  # links whose end we have asked for, once only, since their ids are used again
        super().__init__()

    def add(self, object_id: int, interface: str, props: Mapping[str, str]) -> None:
        super().add(object_id, interface, props)
        if interface == "Node":
            self.node_names[object_id] = props.get("node.name", "")
        elif interface == "Port":
            self.all_ports[object_id] = Port(
                int(props["node.id"]),
                props["port.direction"],
                int(props["port.id"]),
                object_id,
                props["object.serial"],
                props.get("port.monitor") == "true",
            )

    def on_remove(self, data: int, object_id: int) -> None:
        super().on_remove(data, object_id)
        self.node_names.pop(object_id, None)
        self.all_ports.pop(object_id, None)
        self.ended.discard(object_id)

    def named_ports(self, name: str, direction: str) -> list[Port]:
        ports = sorted(
            port
            for port in self.all_ports.values()
            if (self.node_names.get(port.node_id), port.direction) == (name, direction)
        )
        return [port for port in ports if not port.monitor] or ports  # a virtual source has only monitor ports

    def feed_filter(self, microphone: str) -> int:
        """Link its channels to the filter, which sums them. Their number once that is all it gets, else 0."""
        wanted = (
            [
                (output, inlet)
                for output in self.named_ports(microphone, "out")[:MAX_CHANNELS]
                for inlet in self.named_ports(FILTER, "in")
            ]
            if microphone
            else []
        )
        for pair in self.requests.keys() - wanted:
            self.pw.pw_proxy_destroy(self.requests.pop(pair))
        for pair in wanted:
            if pair not in self.requests:
                self.requests[pair] = self.join(*pair)
        feeds = {
            key: self.node_names.get(origin)
            for key, (origin, to) in self.links.items()
            if self.node_names.get(to) == FILTER
        }
        for key in feeds.keys() - self.ended:
            if feeds[key] == INPUT:
                self.ended.add(key)
                Registry(self.registry.address).destroy(key)
        return len(wanted) if list(feeds.values()) == [microphone] * len(wanted) else 0

    def join(self, output: Port, inlet: Port) -> int:
        props = eqd.new_props(
            {
                "link.output.node": output.node_id,
                "link.output.port": output.id,
                "link.input.node": inlet.node_id,
                "link.input.port": inlet.id,
            }
        )
        proxy = Core(self.core).create_object(b"link-factory", b"PipeWire:Interface:Link", PW_VERSION_LINK, props, 0)
        self.pw.pw_properties_free(props)
        return int(proxy)
