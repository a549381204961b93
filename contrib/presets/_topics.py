"""The topic profile."""

from collections.abc import Iterator

from eqd import Settings

from ..events.source import Event, Source
from . import profile


class Profile(Source):
    settings: Settings | None = None  # as last seen

    def events(self, problem: str) -> Iterator[Event]:
        if self.settings is self.daemon.settings:
            return
        self.settings = self.daemon.settings
        for bus in self.settings.buses:
            data = profile(self.settings, bus)
            if self.is_news(bus, data):
                yield Event(bus, data)


TOPICS: dict[str, type[Source]] = {"profile": Profile}
