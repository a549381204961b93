"""bus list, add and remove."""

from eqd import Call, Refusal, Reply, command, eq, suggest, tabulate

from ..common.chains import with_default_curve
from ..outputs._commands import with_output
from ..outputs._feature import outputs_of
from ._feature import bus_name

COLUMNS = ("volume", "mute", "bypass", "effects", "output")


@command("bus list", "list the buses")
def list_buses(call: Call) -> Reply:
    rows = []
    for bus in call.settings.buses:
        values = call.settings.values(eq(bus))
        rows.append({"name": bus} | {key: values[key] for key in COLUMNS if key in values})
    return tabulate(rows)


@command("bus add NAME", "add a sink with a chain of its own; the name mic adds the microphone's")
def add_bus(call: Call, name: str) -> Reply:
    bus = bus_name(name)
    if bus in call.settings.buses:
        raise Refusal(f"there is a bus {bus} already", "CONFLICT")
    return Reply({"name": bus}, settings=with_default_curve(call.settings, bus))


@command("bus remove NAME", "remove a bus; what played to it goes to main")
def remove_bus(call: Call, name: str) -> Reply:
    bus = bus_name(name)
    if bus not in call.settings.buses:
        raise Refusal(f"there is no bus {bus}; {suggest(bus, call.settings.buses[1:])}", "NOT_FOUND")
    new = call.settings.without(place for place in call.settings.sections if place.bus == bus)
    for rule in new.places("app"):
        if new.get(rule, "route") == bus:
            new = new.change(rule, route="main")
    for other in new.buses:
        if bus in outputs_of(new, other):
            new = with_output(new, other, [each for each in new.get(eq(other), "output") if each.lower() != bus])
    return Reply({"name": bus}, settings=new)
