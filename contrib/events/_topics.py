"""The topics settings and daemon."""

from collections import defaultdict
from collections.abc import Iterator

from eqd import Equalizer, Report

from .source import Event, Source


class Changes(Source):
    def __init__(self, daemon: Equalizer) -> None:
        super().__init__(daemon)
        self.settings = daemon.settings

    def events(self, problem: str) -> Iterator[Event]:
        old = self.settings
        self.settings = self.daemon.settings
        if old is self.settings:
            return
        changes: dict[str, Report] = defaultdict(dict)
        for (place, key), value in self.settings.differences(old).items():
            changes[place.bus or "main"][place.label(key)] = value
        for bus, changed in changes.items():
            yield Event(bus, {"changed": changed})


class Health(Source):
    subjects: frozenset[str] = frozenset()  # of the problems, as last seen

    def events(self, problem: str) -> Iterator[Event]:
        if problem:
            yield Event("", {"event": "error", "message": problem})
        refusal = self.daemon.config_error
        if self.is_news("config", refusal):
            yield Event("", {"event": "config", "error": refusal or None})
        old = self.subjects
        self.subjects = frozenset(self.daemon.problems)
        if old - self.subjects:
            yield Event("", {"event": "recovered"})
        state = self.daemon.state("main")
        if self.is_news("state", state):
            yield Event("", {"event": "state", "state": state})


TOPICS: dict[str, type[Source]] = {"settings": Changes, "daemon": Health}
