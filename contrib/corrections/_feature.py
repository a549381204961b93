"""The sections [device PATTERN]."""

import asyncio
from typing import ClassVar, NamedTuple

import eqd
from eqd import Call, Change, Equalizer, Lane, Param, Place, Refusal, Report, Settings

from ..common.chains import sink_buses
from ..common.keys import inserted
from ..common.rules import Rules
from ..presets import read_preset


class Correction(NamedTuple):
    name: str
    preset: Settings | None = None
    problem: str = ""  # why there is none


def read_correction(name: str) -> Correction:
    try:
        return Correction(name, read_preset(name) if name else None)
    except Refusal as error:
        return Correction(name, problem=f"the correction {name} is left out: {error}")


class Corrections(Rules):
    KIND = "device"
    KEYS: ClassVar[eqd.Keys] = {
        "preset": Param("", "a correction laid under your own bands while this output is in use")
    }

    def __init__(self) -> None:
        self.in_use: dict[str, Correction] = {}  # by bus

    def check(self, settings: Settings, place: Place, old: Settings | None) -> None:
        if place.kind == "device" and (name := settings.get(place, "preset")):
            read_preset(name)

    def change(self, daemon: Equalizer, change: Change) -> None:
        self.in_use.clear()  # so that the files are read again

    def name_for(self, daemon: Equalizer, lane: Lane) -> str:
        """The first output's."""
        for device in daemon.graph.devices():
            if device.name in lane.draft.targets[:1] and (rule := self.matching(daemon, device)):
                return str(daemon.settings.get(rule, "preset"))
        return ""

    def steer(self, daemon: Equalizer) -> None:
        for bus in sink_buses(daemon.settings):
            lane = daemon.lanes[bus]
            name = self.name_for(daemon, lane)
            if bus not in self.in_use or self.in_use[bus].name != name:
                self.in_use[bus] = read_correction(name)
                # Afterwards, so that subscribers see no half-made plans.
                asyncio.get_running_loop().call_soon(daemon.note, self.in_use[bus].problem, f"correction {bus}")
            lane.draft.under = self.in_use[bus].preset

    def status(self, call: Call, status: Report) -> Report:
        correction = self.in_use.get(call.bus)
        return inserted(
            status, after="modified", correction=correction.name if correction and correction.preset else None
        )


FEATURE = Corrections()
