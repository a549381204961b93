"""meters."""

import time

from eqd import Call, Reply, command

from ..common.text import flatten
from ._feature import FEATURE

LINGER_S = 5


@command("meters", "print levels and loudness; they are measured until five seconds after the last look")
async def print_meters(call: Call) -> Reply:
    from .meter import silence

    def has_reading() -> bool:
        return not lane.report.get("running") or (call.bus in FEATURE.meters and FEATURE.meters[call.bus].full)

    lane = call.state
    FEATURE.watched_until[call.bus] = max(FEATURE.watched_until.get(call.bus, 0), time.monotonic() + LINGER_S)
    call.daemon.refresh()
    await call.daemon.until(has_reading, 2)
    meter = FEATURE.meters.get(call.bus)
    reading = meter.reading if meter else silence(lane.plan)
    return Reply(reading, [f"{key}: {text}" for key, text in flatten(reading)])
