"""Silent sinks that no mixer shows, to which a stream can be moved. The server runs them."""

from collections.abc import Collection, Sequence

import eqd

from ..common.graph import DetailedGraph


class HiddenSinks:
    """They belong to one connection of the graph. Their names end in ".eqd", which makes them ours."""

    def __init__(self, graph: DetailedGraph) -> None:
        self.graph = graph
        self.registry = graph.registry
        self.proxies: dict[str, int] = {}  # by name

    @property
    def is_stale(self) -> bool:
        return not self.graph.core or self.registry is not self.graph.registry

    def keep(self, name: str, channels: Sequence[str] = eqd.STEREO, *, linger: bool = False) -> None:
        """One that lingers outlives the connection, and so may be there already."""
        graph = self.graph
        if name not in self.proxies and not (linger and graph.named(name).props):
            props = {
                "factory.name": "support.null-audio-sink",
                "media.class": "Audio/Sink/Internal",
                "audio.position": ",".join(channels),
                "monitor.channel-volumes": True,
                "node.name": name,
                "node.link-group": name,
                "node.virtual": True,
                "object.linger": linger,
                "priority.session": 0,
                "priority.driver": 0,
                "state.restore-props": False,
            }
            self.proxies[name] = graph.create("adapter", "Node", props)
        volumes = graph.volumes(node := graph.named(name))
        if volumes.channels and not volumes.muted:  # so that its monitor is silent too
            graph.set_volumes(node, muted=True)

    def drop_all_but(self, names: Collection[str]) -> None:
        for name in self.proxies.keys() - names:
            self.graph.pw.pw_proxy_destroy(self.proxies.pop(name))
