"""The sections [app PATTERN], and the routes of single streams."""

from collections.abc import Iterator
from typing import ClassVar

import eqd
from eqd import Equalizer, Node, Param, Problem, Settings, Target, sink_name

from ..common.chains import devices_of, sink_buses
from ..common.rules import Rules

PINNED = "eqd:"  # with a route after it, the author of a target that one stream keeps for as long as it lasts


class Route(Param):
    def parse(self, text: str) -> str:
        return text.lower()


def route_names(settings: Settings) -> list[str]:
    return [*sink_buses(settings), "bypass"]


def sink_of(daemon: Equalizer, route: str) -> str:
    """A bypassing stream goes to the first device that the main chain plays to."""
    return "".join(devices_of(daemon, "main")[:1]) if route == "bypass" else sink_name(route)


def pinned(daemon: Equalizer, route: str) -> Target:
    return Target(sink_of(daemon, route), PINNED + route)


def routes(daemon: Equalizer) -> dict[int, str]:
    """Where each application's stream is linked: a bus, "bypass" or "none"."""
    by_sink = {sink_name(bus): bus for bus in daemon.lanes} | {"": "none"}
    sinks = daemon.graph.sinks()
    streams = daemon.graph.of_class("Stream/Output/Audio")
    return {stream.id: by_sink.get(sinks.get(stream.id, ""), "bypass") for stream in streams}


class Apps(Rules):
    KIND = "app"
    KEYS: ClassVar[eqd.Keys] = {"route": Route("main", "main, bypass or a bus")}

    def problems(self, settings: Settings) -> Iterator[Problem]:
        known = route_names(settings)
        for rule in settings.places("app"):
            route = settings.get(rule, "route")
            if route not in known:
                yield rule, f"there is no bus {route[:50]!r}; {eqd.suggest(route, known)}"

    def route(self, daemon: Equalizer, stream: Node, target: Target) -> Target:
        graph = daemon.graph
        for route in route_names(daemon.settings):
            if graph.target(stream.id).author == PINNED + route:
                return pinned(daemon, route)
        rule = self.matching(daemon, stream)
        if not rule or stream["node.link-group"]:  # to move another filter's output could make a loop
            return target
        is_in_use = eqd.home_of(stream, graph).name in (graph.default(), *daemon.lanes["main"].plan.targets)
        if eqd.is_chosen_by_hand(stream, graph) and not is_in_use:
            return target
        return Target(sink_of(daemon, daemon.settings.get(rule, "route")), "eqd")


FEATURE = Apps()
