"""The sections [bus NAME] and [NAME: ...], and the rules for them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import eqd
from eqd import Equalizer, Form, Place, Problem, Refusal, Settings, eq

from .. import require
from ..common.chains import MAX_BUSES, MIC, sink_buses

RESERVED = ("main", "bypass", "unset", "default", "none", "out", "eqd", "app", "device", "bus", "leveller")


def bus_name(text: str) -> str:
    name = text.strip().lower()
    if not re.fullmatch("[a-z][a-z0-9_-]{0,31}", name) or name in RESERVED or re.match(r"out\d|mic_", name):
        rule = f"use letters, digits, - and _, and none of {', '.join(RESERVED)}, outN or mic_*"
        raise Refusal(f"{text[:50]!r} cannot name a bus: {rule}")
    if name == MIC:
        require("mic")
    return name


def section_of_bus(scope: str, title: str) -> Place:
    bus = scope if scope == "main" else bus_name(scope)
    if ":" not in title:
        place = eqd.parse_header(title, bus)
        if place.kind in ("band", "effect", "helper"):
            return place
    raise Refusal(f"{title[:50]!r} is not a band or an effect, which are all that a bus has", "NOT_FOUND")


class Buses(eqd.Feature):
    def headers(self) -> list[str]:
        return ["bus NAME"]

    def find_section(self, header: str, bus: str) -> Place | None:
        title = " ".join(header.lower().split())
        if title.startswith("bus "):
            return eq(bus_name(title.removeprefix("bus ")))
        scope, colon, title = title.partition(":")
        return section_of_bus(scope.strip(), title.strip()) if colon else None

    def describe(self, place: Place, form: Form) -> Form:
        if place.bus in ("", "main"):
            return form
        if place.kind != "eq":
            return form._replace(header=f"{place.bus}: {form.header}")
        keys = {**form.keys, "output": replace(form.keys["output"], default=("main",))}
        return form._replace(header=f"bus {place.bus}", keys=keys, optional=True)

    def problems(self, settings: Settings) -> Iterator[Problem]:
        for place in settings.sections:
            if place.bus and eq(place.bus) not in settings.sections and place.bus != "main":
                yield place, f"there is no [{eq(place.bus).header()}] section; add one"
        sinks = sink_buses(settings)
        if len(sinks) > MAX_BUSES + 1:
            yield eq(sinks[-1]), f"there can be at most {MAX_BUSES} buses"

    def steer(self, daemon: Equalizer) -> None:
        """PipeWire runs whatever feeds a running sink, so a bus with nothing linked to it is put to sleep."""
        for bus in sink_buses(daemon.settings)[1:]:
            sink = daemon.graph.named(eqd.sink_name(bus))
            daemon.lanes[bus].draft.awake = any(sink.id in link for link in daemon.graph.links.values())


FEATURE = Buses()
