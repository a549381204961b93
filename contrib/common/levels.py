"""How high full-scale sound can get on its way through the chains."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import eqd
from eqd import Place, Settings, eq

from .chains import buses_after


class Peak(NamedTuple):
    level_db: float = 0.0
    cause: str = ""  # the last step that raised it, and the remedy

    def then(self, level_db: float, cause: str) -> "Peak":
        return Peak(level_db, cause if level_db > self.level_db + 0.01 else self.cause)


def after_effect(level_db: float, name: str, values: Mapping[str, float]) -> float:
    """The start of a sound passes a compressor or the agc before it turns down. Of a plugin nothing is known."""
    match name:
        case "limiter":
            return min(level_db, values["ceiling"])
        case "compressor" if isinstance(values["makeup"], str):  # auto
            return level_db - values["threshold"] * (1 - 1 / values["ratio"]) / 2
        case "compressor":
            return level_db + values["makeup"]
        case "agc":
            return level_db + values["max_gain"]
        case "convolver":
            return level_db + values["gain"]
    return level_db


def through_chain(peak: Peak, settings: Settings, bus: str, rate: int, correction: Settings | None) -> Peak:
    """Mute does not count: the warning is for when it ends."""
    values = settings.values(eq(bus))
    of_bus = f" of the bus {bus}" if bus != "main" else ""
    if not values["bypass"]:
        curve_db = eqd.peak_db(eqd.curve_of(settings, bus, rate, correction))
        peak = peak.then(peak.level_db + curve_db, f"the curve{of_bus} raises it; set preamp auto prevents that")
        for name in values.get("effects", ()):
            with suppress(KeyError, TypeError):  # a user's effect of the same name
                level_db = after_effect(peak.level_db, name, settings.values(Place("effect", name, bus)))
                peak = peak.then(level_db, f"the {name}{of_bus} raises it; a limiter after it prevents that")
    limited = " after the limiter" if "limiter" in values.get("effects", ()) else ""
    return peak.then(peak.level_db + values["volume"], f"volume{of_bus} raises it{limited}; lower that")


def peak_through(settings: Settings, bus: str, rate: int, corrections: Mapping[str, Settings | None]) -> Peak:
    """Of what enters that bus, where it leaves eqd. `corrections` is by bus."""
    peak = Peak()
    for each in buses_after(settings, bus):
        peak = through_chain(peak, settings, each, rate, corrections.get(each))
    return peak
