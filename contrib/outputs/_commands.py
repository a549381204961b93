"""devices and output."""

from eqd import Call, Refusal, Reply, Settings, command, eq, suggest, tabulate

from ..common.graph import graph_of


@command("output list", "the same as devices")
@command("devices", "list the output devices")
def list_devices(call: Call) -> Reply:
    graph = graph_of(call.daemon)
    rows = []
    for node in graph.devices():
        name, description, *port = graph.names(node)
        rows.append(
            {
                "id": node.id,
                "name": name,
                "default": name == graph.default(),
                "in_use": name in call.state.plan.targets,
                "port": port[-1] if port else None,
                "description": description,
            }
        )
    return tabulate(rows)


def output_choice(call: Call, word: str) -> str:
    """What to remember for a word: a device's name, unless the word is a pattern, a bus or already remembered."""
    graph = graph_of(call.daemon)
    if word in ("default", *call.settings.get(eq(call.bus), "output"), *call.settings.buses):
        return word
    fits = [node.name for node in graph.devices() if word == str(node.id) or graph.matches(word, node)]
    is_pattern = "*" in word or "?" in word
    if fits and is_pattern and call.words[1] != "remove":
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


def outputs_without(call: Call, names: list[str]) -> list[str]:
    now = call.settings.get(eq(call.bus), "output")
    # One that plays as the default, or through a pattern, goes by naming those that stay.
    if not set(names) <= set(now):
        now = call.state.plan.targets
    if not set(names) <= set(now):
        raise Refusal(f"{', '.join(names)} is not in use; the outputs are {', '.join(now)}", "NOT_FOUND")
    return [name for name in now if name not in names]


@command("output remove DEVICE...", "stop playing to these")
@command("output add DEVICE...", "play to these as well")
@command("output set DEVICE...", "play to these: each a name, id, pattern or bus, or default")
def choose_output(call: Call, first: str, *more: str) -> Reply:
    names = [output_choice(call, word) for word in (first, *more)]
    if call.words[1] == "add":
        names = [*call.settings.get(eq(call.bus), "output"), *names]
    elif call.words[1] == "remove":
        names = outputs_without(call, names)
    new = with_output(call.settings, call.bus, names)
    return Reply({"output": new.get(eq(call.bus), "output")}, settings=new)
