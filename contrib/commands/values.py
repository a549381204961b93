"""Listing the values, and nudging one."""

from typing import Any

import eqd
from eqd import DAEMON, Call, Place, Refusal, Reply, command, eq


def list_values(call: Call, band: str) -> tuple[dict[str, Any], list[str]]:
    """The data and lines for a bare get, or to get with only a band's number."""
    settings, own = call.settings, eq(call.bus)
    places = [own, *(place for place in settings.sections if place.bus in ("", call.bus)), DAEMON]
    places += [Place("effect", name, call.bus) for name in settings.get(own, "effects")]
    places += [Place("helper", name) for name in settings.get(DAEMON, "helpers")]
    places = [eqd.band_at(call, band)] if band else list(dict.fromkeys(places))
    items = [(place, key, value) for place in places for key, value in settings.values(place).items()]
    lines = [place.label(place.line(key, value)) for place, key, value in items]
    return {place.label(key): value for place, key, value in items}, lines


def automatic_preamp_db(call: Call) -> float:
    curve, without = call.state.curve, call.settings.change(eq(call.bus), preamp=0.0)
    return round(curve.gain_db - eqd.curve_of(without, call.bus, curve.rate, call.state.correction[1]).gain_db, 1)


@command("adjust KEY STEP", "add to a number, stopping at the end of its range, and print it")
def adjust_value(call: Call, first: str, second: str, *more: str) -> Reply:
    place, key, rest = eqd.address(call, [first, second, *more])
    param, now = place.param(key), eqd.value_at(call, place, key)
    if param.low is None or param.high is None:
        raise Refusal(f"{place.label(key)} is not a number; use set")
    if isinstance(now, str):
        now = automatic_preamp_db(call) if place == eq(call.bus) else 0.0
    value = now + param.number(" ".join(rest or eqd.refuse_usage("adjust")))
    value = round(min(max(value, param.low), param.high), 6) + 0.0
    new = call.settings.change(place, **{key: float(value)})
    return Reply({place.label(key): value}, [param.show(value)], settings=new, step=f"{place} {key}")
