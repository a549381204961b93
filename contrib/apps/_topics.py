"""The topic routing."""

from collections.abc import Iterator

from ..common.chains import sink_buses
from ..common.graph import graph_of
from ..events.source import Event, Source
from ._feature import routes


class Routing(Source):
    def events(self, problem: str) -> Iterator[Event]:
        graph = graph_of(self.daemon)
        sinks = sink_buses(self.daemon.settings)
        streams = {
            str(stream_id): {"route": route, "gain": graph.volumes(graph.nodes[stream_id]).gain}
            for stream_id, route in routes(self.daemon).items()
        }
        data = {
            "outputs": {bus: lane.plan.targets for bus, lane in self.daemon.lanes.items() if bus in sinks},
            "default": graph.default(),
            "devices": {str(node.id): graph.names(node)[-1] for node in graph.devices()},
            "streams": streams,
        }
        if self.is_news("", data):
            yield Event("", data)


TOPICS: dict[str, type[Source]] = {"routing": Routing}
