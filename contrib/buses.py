"""The rules for buses, and what plays where."""

import re
from collections.abc import Iterator

from eqd import Equalizer, Place, Refusal, Settings, eq, output_name, sink_name, suggest

MAX_BUSES = 16
RESERVED = ("main", "bypass", "unset", "default", "none", "out", "eqd", "app", "device", "bus", "leveller")


def bus_name(text: str) -> str:
    name = text.strip().lower()
    if not re.fullmatch("[a-z][a-z0-9_-]{0,31}", name) or name in RESERVED or re.match(r"out\d|mic_", name):
        rule = f"use letters, digits, - and _, and none of {', '.join(RESERVED)}, outN or mic_*"
        raise Refusal(f"{text[:50]!r} cannot name a bus: {rule}")
    return name


def problems(settings: Settings) -> Iterator[tuple[Place, str]]:
    sinks = [bus for bus in settings.buses if bus != "mic"]
    if len(sinks) > MAX_BUSES + 1:
        yield eq(sinks[-1]), f"there can be at most {MAX_BUSES} buses"
    for rule in settings.places("app"):
        if (route := settings.get(rule, "route")) not in (*sinks, "bypass"):
            yield rule, f"there is no bus {route[:50]!r}; {suggest(route, [*sinks, 'bypass'])}"
    feeds = {bus: {name.lower() for name in settings.get(eq(bus), "output")} & {*sinks} for bus in sinks}
    for bus in sinks:
        if "mic" in settings.buses and "mic" in map(str.lower, settings.get(eq(bus), "output")):
            yield eq(bus), "the microphone's bus cannot be an output"
        reached = {bus}
        for _ in sinks:
            reached = {fed for each in reached for fed in feeds[each]}
            if bus in reached:
                yield eq(bus), f"this output makes a loop: {bus} would feed itself"


def routes(daemon: Equalizer) -> dict[int, str]:
    """Where each application's stream is linked: a bus, "bypass" or "none"."""
    buses, sinks = {sink_name(bus): bus for bus in daemon.buses} | {"": "none"}, daemon.graph.sinks()
    streams = daemon.graph.of_class("Stream/Output/Audio")
    return {stream.id: buses.get(sinks.get(stream.id, ""), "bypass") for stream in streams}


def follow_mixer(daemon: Equalizer) -> None:
    """Moving a bus's output in a mixer is choosing that sink, or with -1 the default."""
    graph, buses = daemon.graph, {sink_name(bus): bus for bus in daemon.settings.buses}
    for bus in buses.values():
        kind, value = graph.target(output.id) if (output := graph.named(output_name(bus, 0))) else ("", "")
        if value and kind != "eqd":
            names = (node.name for node in graph.nodes.values() if value in (node.name, node["object.serial"]))
            choice = next((buses.get(name, name) for name in names), "default")
            try:
                daemon.commit(daemon.settings.change(eq(bus), output=(choice,)))
            except Refusal as error:
                daemon.note(f"the move of {output_name(bus, 0)} is undone: {error}")
