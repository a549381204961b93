"""The key `meter_rate`, and who is looking."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import eqd
from eqd import DAEMON, Equalizer, Form, Lane, Param, Place

from ..common.keys import with_keys

if TYPE_CHECKING:
    from .meter import Meter


class Meters(eqd.Feature):
    """The rest of this folder is loaded at the first look, which most daemons never get."""

    def __init__(self) -> None:
        self.watched_until: dict[str, float] = {}  # by bus
        self.meters: dict[str, Meter] = {}

    def describe(self, place: Place, form: Form) -> Form:
        if place != DAEMON:
            return form
        return with_keys(form, meter_rate=Param(20.0, "meter readings a second", 1, 60, "Hz"))

    def steer(self, daemon: Equalizer) -> None:
        for bus, until in list(self.watched_until.items()):
            if bus in daemon.lanes and until > time.monotonic():
                from .tap import Copier

                draft = daemon.lanes[bus].draft
                draft.taps += (Copier(),)
                draft.report_period_s = 1 / daemon.settings.get(DAEMON, "meter_rate")
            else:
                del self.watched_until[bus]
                self.meters.pop(bus, None)

    def report(self, daemon: Equalizer, lane: Lane) -> None:
        if lane.bus not in self.watched_until:
            return
        if self.watched_until[lane.bus] <= time.monotonic():
            daemon.refresh()
            return
        if "taps" in lane.report and lane.bus not in self.meters:
            from .meter import Meter

            self.meters[lane.bus] = Meter()
        if lane.bus in self.meters:
            self.meters[lane.bus].feed(lane.plan, lane.report)  # an empty report is silence


FEATURE = Meters()
