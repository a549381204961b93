"""The section [mic], and the microphone in status."""

import eqd
from eqd import Call, Equalizer, Form, Place, Report, eq

from ..common.chains import MIC
from ..common.children import Tool
from ..common.keys import inserted


class Process(Tool):
    RUNS_PLANS = True


class Microphone(eqd.Feature):
    def headers(self) -> list[str]:
        return [MIC]

    def find_section(self, header: str, bus: str) -> Place | None:
        return eq(MIC) if header.strip().lower() == MIC else None

    def describe(self, place: Place, form: Form) -> Form:
        return form._replace(header=MIC, channels=("MONO",)) if place == eq(MIC) else form

    def steer(self, daemon: Equalizer) -> None:
        Process.keep(daemon, daemon.lanes.keys() & {MIC})
        if MIC in daemon.lanes:
            daemon.lanes[MIC].draft = eqd.Draft([], child=MIC)

    def status(self, call: Call, status: Report) -> Report:
        microphone = None
        if lane := call.daemon.lanes.get(MIC):
            microphone = "open" if lane.report.get("running") else "closed"
            status["notes"] += lane.report.get("notes", ())
        return inserted(status, after="bypass", microphone=microphone)


FEATURE = Microphone()
