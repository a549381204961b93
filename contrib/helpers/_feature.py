"""The key `helpers`, and each tool's section, whose keys are its PARAMS."""

import eqd
from eqd import DAEMON, Call, Equalizer, Form, Place

from ..common.chains import MIC
from ..common.children import Tool
from ..common.keys import Members, with_keys
from ..common.programs import load_tool, tool_names


class ToolNames(Members):
    KIND = "helper"


class Helper(Tool):
    pass


class Helpers(eqd.Feature):
    def find_section(self, header: str, bus: str) -> Place | None:
        name = header.strip().lower()
        return Place("helper", name) if name in tool_names() else None

    def describe(self, place: Place, form: Form) -> Form:
        if place == DAEMON:
            return with_keys(form, helpers=ToolNames((), "tools kept running with the daemon"))
        if place.kind == "helper":
            return form._replace(load_keys=lambda: getattr(load_tool(place.name), "PARAMS", {}))
        return form

    def steer(self, daemon: Equalizer) -> None:
        names = daemon.settings.get(DAEMON, "helpers")
        Helper.keep(daemon, [name for name in names if name != MIC])  # that one comes and goes with its bus

    def implied(self, call: Call) -> list[Place]:
        return [Place("helper", name) for name in call.settings.get(DAEMON, "helpers")]


FEATURE = Helpers()
