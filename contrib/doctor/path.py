"""Does the sound go through eqd, through nothing like it, and on to a device that can be heard?"""

import re
import shlex
from collections.abc import Iterable, Iterator
from typing import Any

import eqd
from eqd import Node

from ..common.graph import DetailedGraph
from .findings import INAUDIBLE_DB, Finding, Patient

# These make plain virtual sinks, so only their names tell that a filter stands behind them.
KNOWN_FILTERS = re.compile("easyeffects|pulseeffects|jamesdsp|eqtui|camilladsp|sootmix", re.IGNORECASE)
INAUDIBLE_DEVICE_GAIN = 10 ** (-90 / 20)  # volume keys go far lower than an application's slider usefully does


def title(graph: DetailedGraph, node: Node) -> str:
    names = graph.names(node) or [f"stream {node.id}"]
    return names[0] if node["media.class"].startswith("Stream/") else names[1]


def is_filter(node: Node) -> bool:
    """The two halves of a filter share a link group. So do those that split a sound card, which are not filters."""
    paired = node["node.link-group"] and not node["device.id"]
    return not node.ours and bool(paired or KNOWN_FILTERS.search(node.name))


def reach(graph: DetailedGraph, start: Iterable[Node], *, downstream: bool) -> list[Node]:
    """The nodes that the sound goes to from these, or comes from, through links and filters."""
    steps = list(graph.links.values())
    outputs = [node for node in graph.nodes.values() if node["media.class"] == "Stream/Output/Audio"]
    steps += [
        (sink.id, output.id)
        for sink in graph.nodes.values()
        for output in outputs
        if sink["media.class"] == "Audio/Sink" and sink["node.link-group"] == output["node.link-group"] != ""
    ]
    if not downstream:
        steps = [(end, origin) for origin, end in steps]
    found = dict.fromkeys(node.id for node in start)
    while more := [end for origin, end in steps if origin in found and end not in found]:
        found |= dict.fromkeys(more)
    return [graph.nodes[each] for each in found if each in graph.nodes]


def why_around(patient: Patient, node: Node) -> tuple[str, str]:
    """Why a stream does not come to us, and the fix."""
    graph = patient.graph
    settings = patient.settings
    target = graph.target(node.id)
    move = f"eqctl route {node.id} {patient.bus}"
    rules = [rule for rule in settings.places("app") if graph.matches(rule.name, node)]
    if target.value and target.author != "eqd":
        return "it was moved by hand", move
    if rules:
        unset = shlex.join(["eqctl", "route", rules[-1].name, "unset"])
        return f"the rule [{rules[-1].header()}] says so", unset
    if "true" in (node["node.dont-reconnect"], node["node.dont-move"], node["node.exclusive"]):
        return "it refuses to be moved", f"choose the output {eqd.sink_name(patient.bus)} in the program's own settings"
    if settings.get(eqd.DAEMON, "capture") == "none":
        return "capture is none", "eqctl set capture all"
    if node["target.object"] or node["node.target"]:
        return "it chose its own device", move
    return "it was sent there", move


def check_route(patient: Patient, row: dict[str, Any], node: Node, name: str) -> Iterator[Finding]:
    """Of a stream that does not reach the bus."""
    if row["route"] == "bypass":
        reason, fix = why_around(patient, node)
        yield Finding("stream", "problem", f"{name} goes around eqd, to {row['sink']}: {reason}", fix)
    elif row["route"] == "none":
        yield Finding("stream", "note", f"{name} is linked to nothing", f"eqctl route {node.id} {patient.bus}")
    elif patient.bus == "main":
        yield Finding(
            "stream",
            "note",
            f"{name} plays to the bus {row['route']}, which skips the main chain",
            f"eqctl --bus {row['route']} output set main",
        )


def check_streams(patient: Patient, ours: list[Node], upstream: list[Node]) -> Iterator[Finding]:
    graph = patient.graph
    pairs = [(row, graph.nodes.get(row["id"])) for row in patient.streams]
    streams = [(row, node) for row, node in pairs if node and not node["node.link-group"]]
    through = []
    for row, node in streams:
        name = f"{title(graph, node)} (stream {node.id})"
        if node in upstream:
            through.append(title(graph, node))
        else:
            yield from check_route(patient, row, node, name)
        if row["mute"]:
            yield Finding("volume", "problem", f"{name} is muted", f"eqctl stream {node.id} mute off")
        elif row["volume_db"] <= INAUDIBLE_DB:
            yield Finding("volume", "problem", f"{name} is turned right down", f"eqctl stream {node.id} volume 0")
    if through:
        yield Finding("stream", "ok", f"playing through eqd: {', '.join(through)}")
    elif ours and patient.bus != "main":
        yield Finding(
            "stream", "note", f"nothing is playing to the bus {patient.bus}", f"eqctl route APP {patient.bus}"
        )
    elif ours and not streams:
        fix = "play something; if you already are, it uses ALSA directly: install pipewire-alsa"
        yield Finding("stream", "note", "nothing is playing to the bus main", fix)


def check_output(patient: Patient, downstream: list[Node]) -> Iterator[Finding]:
    graph = patient.graph
    sinks = [node for node in downstream if node["media.class"] in ("Audio/Sink", "Audio/Duplex")]
    devices = [node for node in sinks if not node.ours and not node["node.link-group"]]
    default = [node for node in graph.devices() if node.name == graph.default() and not is_filter(node)]
    if not graph.devices():
        yield Finding(
            "output",
            "problem",
            "there is no output device",
            "plug one in, or switch on its card's profile in pavucontrol",
        )
    elif devices and default and default[0] not in devices:
        yield Finding(
            "output",
            "note",
            f"eqd plays to {title(graph, devices[0])}, but the volume keys act on the "
            f"default device, {title(graph, default[0])}",
            patient.eqctl("output", "set", "default"),
        )
    elif devices:
        yield Finding("output", "ok", f"playing to {', '.join(title(graph, node) for node in devices)}")


def check_volumes(graph: DetailedGraph, downstream: list[Node]) -> Iterator[Finding]:
    for node in downstream:
        if graph.volumes(node).muted:
            yield Finding("volume", "problem", f"{title(graph, node)} is muted", f"wpctl set-mute {node.id} 0")
        elif graph.volumes(node).gain <= INAUDIBLE_DEVICE_GAIN:
            yield Finding(
                "volume", "problem", f"{title(graph, node)} is turned right down", f"wpctl set-volume {node.id} 30%"
            )


def check_filters(patient: Patient, path: list[Node]) -> Iterator[Finding]:
    graph = patient.graph
    fed = {row["sink"] for row in patient.streams}
    others = [node for node in graph.devices() if is_filter(node) and (node in path or node.name in fed)]
    real = [node.name for node in graph.devices() if not is_filter(node)]
    for node in others:
        if node.name in patient.status["device"] and real:
            fix = patient.eqctl("output", "set", real[0] if len(real) == 1 else "DEVICE")
        elif known := KNOWN_FILTERS.search(node.name):
            fix = f"quit {known[0]}"
        else:
            fix = "quit it, or take it out of ~/.config/pipewire and restart PipeWire"
        yield Finding("filter", "problem", f"another equalizer or filter is in the path: {title(graph, node)}", fix)
    if not others:
        yield Finding("filter", "ok", "no other equalizer is in the path")


def check(patient: Patient) -> Iterator[Finding]:
    if patient.bus == "mic":
        return
    graph = patient.graph
    ours = [node for node in graph.nodes.values() if node.name == eqd.sink_name(patient.bus)]
    upstream = reach(graph, ours, downstream=False)
    downstream = [node for node in reach(graph, ours, downstream=True) if node["media.class"] != "Stream/Input/Audio"]
    yield from check_streams(patient, ours, upstream)
    yield from check_output(patient, downstream)
    yield from check_volumes(graph, downstream)
    yield from check_filters(patient, upstream + downstream)
