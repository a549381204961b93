"""Choosing each chain's outputs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import eqd
from eqd import Call, Change, Equalizer, Form, Lane, Param, Place, Problem, Report, Settings, eq, sink_name

from ..common.chains import MAX_BUSES, MIC, sink_buses
from ..common.graph import DetailedGraph, graph_of
from ..common.keys import with_keys
from .moves import Moves
from .repeater import Repeater

MAX_HISTORY = 8


class Devices(Param):
    JOINT = ","  # each word of set is a device


OUTPUT = Devices(("default",), "default, or device names or patterns; a bus can also name a bus", commas=True)


class Choice(NamedTuple):
    targets: list[str]  # the sinks to play to
    absent: list[str]  # what was chosen and is not there


def choose_outputs(settings: Settings, bus: str, graph: DetailedGraph, history: Sequence[str]) -> Choice:
    devices = sorted(graph.devices(), key=eqd.priority)
    default = eqd.default_outputs(graph, history)
    choice = Choice([], [])
    for word in settings.get(eq(bus), "output"):
        if word == "default":
            found = default
        elif word.lower() in settings.buses:
            found = [sink_name(word.lower())]
        else:
            found = [node.name for node in devices if graph.matches(word, node)]
            if not found:
                choice.absent.append(word)
        choice.targets.extend(name for name in found if name not in choice.targets)
    if choice.targets:
        return choice
    present = {node.name for node in devices}
    earlier = [name for name in history if name in present]
    return choice._replace(targets=earlier[:1] or default)


def outputs_of(settings: Settings, bus: str) -> set[str]:
    return {name.lower() for name in settings.get(eq(bus), "output")}


def feeds_itself(settings: Settings, bus: str) -> bool:
    sinks = set(sink_buses(settings))
    reached = outputs_of(settings, bus) & sinks
    while more := {fed for each in reached for fed in outputs_of(settings, each) & sinks} - reached:
        reached |= more
    return bus in reached


class Outputs(eqd.Feature):
    def __init__(self) -> None:
        self.history: dict[str, list[str]] = defaultdict(list)  # by bus: the devices played to, newest first
        self.absent: dict[str, list[str]] = {}  # by bus
        self.moves = Moves()

    def describe(self, place: Place, form: Form) -> Form:
        return with_keys(form, after="mute", output=OUTPUT) if place.kind == "eq" else form

    def problems(self, settings: Settings) -> Iterator[Problem]:
        if len(sink_buses(settings)) > MAX_BUSES + 1:
            return  # buses/ refuses so many, and the search for loops would be long
        for bus in sink_buses(settings):
            if MIC in settings.buses and MIC in outputs_of(settings, bus):
                yield eq(bus), "the microphone's bus cannot be an output"
            if feeds_itself(settings, bus):
                yield eq(bus), f"this output makes a loop: {bus} would feed itself"

    def change(self, daemon: Equalizer, change: Change) -> None:
        for bus in list(self.moves.pending):
            if change.settings.get(eq(bus), "output") != daemon.settings.get(eq(bus), "output"):
                del self.moves.pending[bus]

    def steer(self, daemon: Equalizer) -> None:
        self.absent.clear()
        self.moves.look(daemon)
        for bus in sink_buses(daemon.settings):
            self.steer_lane(self.moves.on_trial(daemon, bus), graph_of(daemon), daemon.lanes[bus])

    def steer_lane(self, settings: Settings, graph: DetailedGraph, lane: Lane) -> None:
        history = self.history[lane.bus]
        targets, self.absent[lane.bus] = choose_outputs(settings, lane.bus, graph, history)
        lane.draft.targets = targets
        for index in range(1, len(targets)):
            lane.draft.taps += (Repeater(index, targets[index]),)
        if graph.default() and any(node.name in targets[:1] for node in graph.devices()):
            history[:] = list(dict.fromkeys([targets[0], *history]))[:MAX_HISTORY]

    def status(self, call: Call, status: Report) -> Report:
        playing = eqd.show(call.state.plan.targets) or "nothing"
        status["notes"] += [f"{name} is absent; playing to {playing}" for name in self.absent.get(call.bus, ())]
        return status


FEATURE = Outputs()
