"""Devices, streams and buses."""

import math

import eqd
from eqd import Call, Place, Refusal, Reply, Settings, command, eq, suggest

from ..buses import bus_name, routes
from ..presets import take_parts
from ._tables import tabulate


@command("devices", "list the output devices")
def list_devices(call: Call) -> Reply:
    graph, rows = call.daemon.graph, []
    for node in graph.devices():
        name, description, *port = graph.names(node)
        marks = {"default": name == graph.default(), "in_use": name in call.state.plan.targets}
        rows.append({"id": node.id, "name": name, **marks, "port": [None, *port][-1], "description": description})
    return tabulate(rows)


def output_choice(call: Call, word: str) -> str:
    """What to remember for a word: a device's name, unless the word is a pattern, a bus or already remembered."""
    graph = call.daemon.graph
    if word in ("default", *call.settings.get(eq(call.bus), "output"), *call.settings.buses):
        return word
    fits = [node.name for node in graph.devices() if word == str(node.id) or graph.matches(word, node)]
    if fits and {"*", "?"} & {*word} and call.words[1] != "remove":
        return word
    fits = fits or [node.name for node in graph.devices() if graph.matches(f"*{word}*", node)]
    if len(fits) > 1:
        raise Refusal(f"{word[:50]!r} matches several devices: {', '.join(fits)}", "CONFLICT")
    if not fits:
        known = [node.name for node in graph.devices()]
        raise Refusal(f"no device matches {word[:50]!r}; {suggest(word, known)}", "NOT_FOUND")
    return fits[0]


def with_output(settings: Settings, bus: str, names: list[str]) -> Settings:
    return settings.change(eq(bus), output=tuple(dict.fromkeys(names)) or eq(bus).param("output").default)


@command("output remove DEVICE...", "stop playing to these")
@command("output add DEVICE...", "play to these as well")
@command("output set DEVICE...", "play to these: each a name, id, pattern or bus, or default")
def choose_output(call: Call, first: str, *more: str) -> Reply:
    now, names = call.settings.get(eq(call.bus), "output"), [output_choice(call, word) for word in (first, *more)]
    if call.words[1] == "remove":
        # A device that plays as the default, or through a pattern, goes by naming those that stay.
        now = now if {*names} <= {*now} else call.state.plan.targets
        if not {*names} <= {*now}:
            raise Refusal(f"{', '.join(names)} is not in use; the outputs are {', '.join(now)}", "NOT_FOUND")
    chosen = {"set": names, "add": [*now, *names], "remove": [name for name in now if name not in names]}
    new = with_output(call.settings, call.bus, chosen[call.words[1]])
    return Reply({"output": new.get(eq(call.bus), "output")}, settings=new)


def stream_at(call: Call, word: str) -> eqd.Node:
    if word not in map(str, routes(call.daemon)):
        raise Refusal(f"there is no stream {word[:50]!r}; see eqctl streams", "NOT_FOUND")
    return call.daemon.graph.nodes[int(word)]


def channel_volumes(node: eqd.Node) -> list[float]:
    """With the overall volume, which some players set in their place, multiplied in."""
    overall = node.volumes.get(eqd.VOLUME, ("f", 1.0))[1]
    return [volume * overall for volume in node.volumes.get(eqd.CHANNEL_VOLUMES, ("f", []))[1]]


def is_muted(node: eqd.Node) -> bool:
    return bool(node.volumes.get(eqd.MUTE, ("?", False))[1])


@command("streams", "list what is playing, and where it goes")
def list_streams(call: Call) -> Reply:
    graph, rows = call.daemon.graph, []
    sinks = graph.sinks()
    for stream_id, route in routes(call.daemon).items():
        node = graph.nodes[stream_id]
        volume_db = round(20 * math.log10(max([*(channel_volumes(node) or [1]), 1e-6])), 2) + 0.0
        rows.append(
            {
                "id": stream_id,
                "route": route,
                "sink": sinks.get(stream_id),
                "volume_db": volume_db,
                "mute": is_muted(node),
                "binary": node["application.process.binary"],
                "app": [*graph.names(node), ""][0],
            }
        )
    return tabulate(rows)


@command("stream ID volume DB|mute on|off|toggle", "set a stream's own volume or mute, as a mixer does")
def set_stream(call: Call, stream_id: str, key: str, word: str) -> Reply:
    if key not in ("volume", "mute"):
        eqd.refuse_usage("stream")
    node = stream_at(call, stream_id)
    value = not is_muted(node) if (key, word) == ("mute", "toggle") else eqd.parse_value(eq(), key, word)
    volumes: eqd.Pod = {eqd.MUTE: ("?", value)}
    if key == "volume":
        if not (old := channel_volumes(node)):
            raise Refusal(f"stream {node.id} has no volume yet", "BUSY")
        balance = [volume / max(old) if max(old) else 1.0 for volume in old]
        gain = 10 ** (float(str(value)) / 20)
        volumes = {eqd.VOLUME: ("f", 1.0), eqd.CHANNEL_VOLUMES: ("f", [share * gain for share in balance])}
    call.daemon.graph.set_volumes(node, volumes)
    return Reply({key: value})


@command("route APP|ID main|bypass|BUS|unset", "make a rule for an application, or move one stream while it lasts")
def route_app(call: Call, app: str, route: str) -> Reply:
    routes = [*(bus for bus in call.settings.buses if bus != "mic"), "bypass", "unset"]
    if (route := route.lower()) not in routes:
        raise Refusal(f"there is no bus {route[:50]!r}; {suggest(route, routes)}", "NOT_FOUND")
    if app.isdecimal() or not app:
        sink = "".join(call.daemon.buses["main"].plan.targets[:1]) if route == "bypass" else eqd.sink_name(route)
        mark = ("", "") if route == "unset" else (f"eqd:{route}", sink)
        call.daemon.graph.set_target(stream_at(call, app).id, *mark)
        call.daemon.refresh()
        return Reply()
    rules = [rule for rule in call.settings.places("app") if rule.name.lower() == app.lower()]
    if route == "unset" and not rules:
        known = [rule.name for rule in call.settings.places("app")]
        raise Refusal(f"there is no rule for {app[:50]!r}; {suggest(app, known)}", "NOT_FOUND")
    rest = call.settings.without(rules)
    return Reply(settings=rest if route == "unset" else rest.change(Place("app", app), route=route))


@command("bus list", "list the buses")
def list_buses(call: Call) -> Reply:
    keys, settings = ("volume", "mute", "bypass", "effects", "output"), call.settings
    return tabulate([{"name": bus} | {key: settings.get(eq(bus), key) for key in keys} for bus in settings.buses])


@command("bus add NAME", "add a sink with a chain of its own; the name mic adds the microphone's")
def add_bus(call: Call, name: str) -> Reply:
    if (bus := bus_name(name)) in call.settings.buses:
        raise Refusal(f"there is a bus {bus} already", "CONFLICT")
    return Reply({"name": bus}, settings=take_parts(call.settings, bus, eqd.default_settings(), "main", ["curve"]))


@command("bus remove NAME", "remove a bus; what played to it goes to main")
def remove_bus(call: Call, name: str) -> Reply:
    if (bus := bus_name(name)) not in call.settings.buses:
        raise Refusal(f"there is no bus {bus}; {suggest(bus, call.settings.buses[1:])}", "NOT_FOUND")
    new = call.settings.without(place for place in call.settings.sections if place.bus == bus)
    for rule in new.places("app"):
        if new.get(rule, "route") == bus:
            new = new.change(rule, route="main")
    for other in new.buses:
        if bus in map(str.lower, output := new.get(eq(other), "output")):
            new = with_output(new, other, [each for each in output if each.lower() != bus])
    return Reply({"name": bus}, settings=new)
