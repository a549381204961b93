"""The key `effects` and each effect's section; and leaving out an effect that has failed."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import eqd
from eqd import Call, Change, Equalizer, Form, Lane, Place, Plan, Report, Settings, eq

from ..common.graph import graph_of
from ..common.keys import Members, inserted, with_keys
from . import effect_names, find_effect
from ._blame import Blame


class EffectNames(Members):
    KIND = "effect"


class Effects(eqd.Feature):
    """The rack is loaded only once a chain has effects."""

    def __init__(self) -> None:
        self.faults: dict[str, dict[str, str]] = defaultdict(dict)  # by bus and effect: why it is switched off
        self.input_gains: dict[str, float] = {}  # by bus: what a mixer has set on its sink
        self.blames: dict[str, Blame] = {}  # by bus

    def headers(self) -> list[str]:
        return effect_names()

    def find_section(self, header: str, bus: str) -> Place | None:
        name = " ".join(header.lower().split())
        if name.partition(".")[0] not in effect_names():
            return None
        find_effect(name)
        return Place("effect", name, bus)

    def describe(self, place: Place, form: Form) -> Form:
        if place.kind == "eq":
            return with_keys(form, after="bypass", effects=EffectNames((), "run in this order after the bands"))
        if place.kind == "effect":
            return form._replace(load_keys=lambda: find_effect(place.name).PARAMS)
        return form

    def check(self, settings: Settings, place: Place, old: Settings | None) -> None:
        if place.kind not in ("eq", "effect") or not (names := settings.get(eq(place.bus), "effects")):
            return
        if place.kind == "eq" and old and old.get(place, "effects") == names:
            return
        from ._rack import check

        check(settings, place)

    def plan(self, settings: Settings, plan: Plan, **for_rack: Any) -> Plan:
        bus = plan.bus
        if not settings.get(eq(bus), "effects"):
            return plan
        from ._rack import prepare

        off = for_rack.get("off", self.faults[bus])
        rack = prepare(settings, bus, plan.rate, off, self.input_gains.get(bus, 1.0), self.blames.get(bus))
        return replace(plan, effects=rack, delay=rack.delay)

    def start(self, daemon: Equalizer) -> None:
        self.blame_fd = Blame.make_file()
        daemon.shared_fds.append(self.blame_fd)

    def change(self, daemon: Equalizer, change: Change) -> None:
        """An effect that was switched off gets another chance if it is changed or taken out, and at a reload."""
        if change.reloaded:
            self.faults.clear()
        if not any(self.faults.values()):
            return
        changed = {place for place, _ in change.settings.differences(daemon.settings)}
        for bus, faults in self.faults.items():
            for name in list(faults):
                if name not in change.settings.get(eq(bus), "effects") or Place("effect", name, bus) in changed:
                    del faults[name]

    def steer(self, daemon: Equalizer) -> None:
        graph = graph_of(daemon)
        blames = {bus: Blame.of(self.blame_fd, lane) for bus, lane in daemon.lanes.items()}
        for bus in blames.keys() - self.blames.keys():
            blames[bus].collect(bus)  # an earlier bus of this name may have been ended inside an effect
        self.blames = blames
        self.input_gains.clear()
        for bus in daemon.lanes:
            if daemon.settings.get(eq(bus), "effects"):
                volumes = graph.volumes(graph.named(eqd.sink_name(bus)))
                self.input_gains[bus] = max(volumes.channels, default=0) or 1.0

    def report(self, daemon: Equalizer, lane: Lane) -> None:
        failed = lane.report.get("faults", {})
        if not lane.report:
            entered = self.blames[lane.bus].collect(lane.bus)
            child = daemon.children.get(lane.draft.child)
            if not (child and child.was_killed):  # as by the kernel, for want of memory or over a limit on real time
                failed = dict.fromkeys(entered, "it crashed or hung the audio process")
        faults = self.faults[lane.bus]
        new = [name for name in failed if name not in faults]
        for name in new:
            faults[name] = f"the effect {name} is switched off: {failed[name]}"
            daemon.note(faults[name])
        if new:
            daemon.refresh()

    def implied(self, call: Call) -> list[Place]:
        return [Place("effect", name, call.bus) for name in call.settings.get(eq(call.bus), "effects")]

    def status(self, call: Call, status: Report) -> Report:
        status["notes"] += self.faults[call.bus].values()
        return inserted(status, after="peak_db", effects=call.settings.get(eq(call.bus), "effects"))


FEATURE = Effects()
