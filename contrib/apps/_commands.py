"""streams, stream and route."""

import math

import eqd
from eqd import Call, Node, Place, Refusal, Reply, command, suggest, tabulate

from ..common.graph import DetailedGraph, graph_of
from ._feature import FEATURE, pinned, route_names, routes


def stream_at(call: Call, word: str) -> Node:
    if word not in map(str, routes(call.daemon)):
        raise Refusal(f"there is no stream {word[:50]!r}; see eqctl streams", "NOT_FOUND")
    return call.daemon.graph.nodes[int(word)]


@command("streams", "list what is playing, and where it goes")
def list_streams(call: Call) -> Reply:
    graph = graph_of(call.daemon)
    sinks = graph.sinks()
    rows = []
    for stream_id, route in routes(call.daemon).items():
        node = graph.nodes[stream_id]
        volumes = graph.volumes(node)
        loudest = max(volumes.channels, default=1.0) * volumes.overall
        rows.append(
            {
                "id": stream_id,
                "route": route,
                "sink": sinks.get(stream_id),
                "volume_db": round(20 * math.log10(max(loudest, 1e-6)), 2) + 0.0,
                "mute": volumes.muted,
                "binary": node["application.process.binary"],
                "app": next(iter(graph.names(node)), ""),
            }
        )
    return tabulate(rows)


def set_volume(graph: DetailedGraph, node: Node, volume_db: float) -> None:
    """Of the loudest channel; the others keep their balance."""
    volumes = graph.volumes(node)
    if not volumes.channels:
        raise Refusal(f"stream {node.id} has no volume yet", "BUSY")
    loudest = max(volumes.channels)
    balance = [volume / loudest if loudest and volumes.overall else 1.0 for volume in volumes.channels]
    graph.set_volumes(node, [share * 10 ** (volume_db / 20) for share in balance], overall=1.0)


@command("stream ID volume DB|mute on|off|toggle", "set a stream's own volume or mute, as a mixer does")
def set_stream(call: Call, stream_id: str, key: str, word: str) -> Reply:
    if key not in ("volume", "mute"):
        raise eqd.misuse("stream")
    graph = graph_of(call.daemon)
    node = stream_at(call, stream_id)
    value = not graph.volumes(node).muted if (key, word) == ("mute", "toggle") else eqd.parse_value(eqd.eq(), key, word)
    if key == "volume":
        set_volume(graph, node, value)
    else:
        graph.set_volumes(node, muted=value)
    is_raised = key == "volume" and value > 0
    return Reply({key: value}, warnings=[f"at {value:+g} dB the stream can clip"] if is_raised else [])


def move_stream(call: Call, stream_id: str, route: str) -> Reply:
    target = eqd.Target() if route == "unset" else pinned(call.daemon, route)
    stream = stream_at(call, stream_id)
    if reason := eqd.why_unmovable(stream):
        raise Refusal(f"stream {stream.id} stays where it is: {reason}", "CONFLICT")
    call.daemon.graph.move(stream, target)
    call.daemon.refresh()
    return Reply()


@command("route APP|ID main|bypass|BUS|unset", "make a rule for an application, or move one stream while it lasts")
def route_app(call: Call, app: str, route: str) -> Reply:
    route = route.lower()
    known = [*route_names(call.settings), "unset"]
    if route not in known:
        raise Refusal(f"there is no bus {route[:50]!r}; {suggest(route, known)}", "NOT_FOUND")
    if app.isdecimal() or not app:
        return move_stream(call, app, route)
    old = FEATURE.named(call.settings, app)
    rest = call.settings.without([old] if old else [])
    if route != "unset":
        return Reply(settings=rest.change(Place("app", app), route=route))
    if not old:
        patterns = [rule.name for rule in call.settings.places("app")]
        raise Refusal(f"there is no rule for {app[:50]!r}; {suggest(app, patterns)}", "NOT_FOUND")
    return Reply(settings=rest)


@command("route list", "list the rules for applications; the last that matches counts")
def list_rules(call: Call, route: str | None = None) -> Reply:
    if route is not None:  # for an application that is called list
        return route_app(call, "list", route)
    rules = call.settings.places("app")
    return tabulate([{"route": call.settings.get(rule, "route"), "app": rule.name} for rule in rules])
