"""compare's share of the topic settings."""

from collections.abc import Iterator

from ..events.source import Event, Source
from ._feature import FEATURE


class Comparing(Source):
    def events(self, problem: str) -> Iterator[Event]:
        for bus in self.daemon.lanes:
            on = bus in FEATURE.timers
            if self.is_news(bus, on or None):  # a bus starts with it off
                yield Event(bus, {"changed": {"compare": on}})


TOPICS: dict[str, type[Source]] = {"settings": Comparing}
