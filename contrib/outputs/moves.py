"""Telling a user who moves eqd's output in a mixer from a script that moves every stream."""

import asyncio
import time
from typing import NamedTuple

import eqd
from eqd import Equalizer, Refusal, eq, output_name, sink_name

COMPANY_S = 1.0  # a script has done all its work within this time, before and after it came to our stream


class Move(NamedTuple):
    output: str  # as the key would have it
    at: float


class Moves:
    """A move is heard at once. It becomes the setting if neither another stream nor the default has changed with it."""

    def __init__(self) -> None:
        self.pending: dict[str, Move] = {}  # by bus
        self.seen: dict[str, object] = {}  # the last choices()
        self.company_at = -COMPANY_S

    def look(self, daemon: Equalizer) -> None:
        now = time.monotonic()
        self.take_moves(daemon, now)
        seen = choices(daemon.graph)
        if len(self.pending) > 1 or any(self.seen.get(key, value) != value for key, value in seen.items()):
            self.company_at = now
        self.seen = seen

        for bus, move in list(self.pending.items()):
            if now > move.at + COMPANY_S:
                self.pending.pop(bus)
                if self.is_lone(move) and bus in daemon.settings.buses:
                    choose(daemon, bus, move.output)

    def take_moves(self, daemon: Equalizer, now: float) -> None:
        graph = daemon.graph
        for bus in daemon.lanes:
            stream = graph.named(output_name(bus))
            if value := graph.choices.pop(stream.id, ""):
                for key in ("target.object", "target.node"):  # so that the same move can be told again
                    graph.set_target(stream.id, eqd.Target(), key)
                self.pending[bus] = Move(output_for(daemon, value), now)
                asyncio.get_running_loop().call_later(COMPANY_S + 0.01, daemon.refresh)

    def is_lone(self, move: Move) -> bool:
        return self.company_at < move.at - COMPANY_S

    def on_trial(self, daemon: Equalizer, bus: str) -> eqd.Settings:
        """The settings with that chain's move to a device. A script's counts if the default is about to follow."""
        settings = daemon.settings
        move = self.pending.get(bus)
        if not move or move.output in settings.buses:
            return settings
        if self.is_lone(move) or settings.get(eq(bus), "output") == ("default",):
            return settings.change(eq(bus), output=(move.output,))
        return settings


def choices(graph: eqd.Graph) -> dict[str, object]:
    """The default, and by serial where each stream was moved. No move of ours changes these."""
    found: dict[str, object] = {"default": graph.default("default.configured.audio.sink")}
    for stream in graph.of_class("Stream/Output/Audio"):
        is_moved = graph.choices.get(stream.id) or graph.target(stream.id, "target.node").value
        found[stream["object.serial"]] = eqd.wish_of(stream, graph).id if is_moved else None
    return found


def output_for(daemon: Equalizer, value: str) -> str:
    """For a target in the metadata, where -1 is the default."""
    buses = {sink_name(bus): bus for bus in daemon.settings.buses}
    names = (node.name for node in daemon.graph.nodes.values() if value in (node.name, node["object.serial"]))
    name = next(names, "default")
    return buses.get(name, name)


def choose(daemon: Equalizer, bus: str, output: str) -> None:
    new = daemon.settings.change(eq(bus), output=(output,))
    try:
        daemon.check(new)
    except Refusal as error:
        daemon.note(f"the move of {output_name(bus)} is undone: {error}")
    else:
        daemon.apply(eqd.Change(new))
