"""What a feature's _topics.py offers: TOPICS, a Source by the name of its topic."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

from eqd import Equalizer

from .. import load_each

ORDER = ("settings", "profile", "routing", "meters", "daemon")  # of one moment's events; any other topic follows


class Event(NamedTuple):
    bus: str  # or "" if it is about none
    data: Mapping[str, Any]


class Source:
    """It lives for as long as anyone subscribes to anything. What it says at its first call is not published."""

    FOR_ONE_BUS: ClassVar[bool] = False  # whether a subscriber gets only the events of its own --bus

    def __init__(self, daemon: Equalizer) -> None:
        self.daemon = daemon
        self.published: dict[str, object] = {}

    def watch(self, buses: set[str]) -> None:
        """These are the buses of its subscribers."""

    def events(self, problem: str) -> Iterator[Event]:
        """What has happened since the last call; see eqd.Feature.notice()."""
        raise NotImplementedError

    def is_news(self, key: str, data: object) -> bool:
        old = self.published.get(key)
        self.published[key] = data
        return old != data


def find_sources() -> list[tuple[str, type[Source]]]:
    """Each with its topic, which can have several."""
    found = [item for module in load_each("_topics") for item in module.TOPICS.items()]
    return sorted(found, key=lambda item: ORDER.index(item[0]) if item[0] in ORDER else len(ORDER))


def topic_names() -> list[str]:
    return list(dict(find_sources()))
