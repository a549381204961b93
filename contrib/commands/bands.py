"""Listing, adding, removing and flattening bands."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

import eqd
from eqd import Call, Place, Reply, Settings, band_at, command, eq

from ..presets import take_parts
from ._tables import tabulate


@command("bands", "list the bands")
def list_bands(call: Call) -> Reply:
    bands = call.settings.bands[call.bus]
    return tabulate([{"band": n} | asdict(band) | {"q" if band.bw else "bw": None} for n, band in bands.items()])


@command("add TYPE FREQ [GAIN [Q]]", "add a band, and print its number")
def add_band(call: Call, kind: str, freq: str, gain: str = "0", q: str = str(eqd.Band.q)) -> Reply:
    number = max(call.settings.bands[call.bus], default=0) + 1
    place, texts = eqd.parse_header(f"band {number}", call.bus), {"type": kind, "freq": freq, "gain": gain, "q": q}
    values = {key: eqd.parse_value(place, key, text) for key, text in texts.items()}
    return Reply({"band": number}, [str(number)], settings=call.settings.change(place, **values))


@command("remove N", "remove a band; the others keep their numbers")
def remove_band(call: Call, number: str) -> Reply:
    return Reply(settings=call.settings.without([band_at(call, number)]))


def neutral(settings: Settings, bands: Iterable[Place]) -> Settings:
    for place in bands:
        has_gain = settings.get(place, "type") in eqd.GAIN_TYPES
        settings = settings.change(place, gain=0.0) if has_gain else settings.change(place, enabled=False)
    return settings


@command("reset [N]", "make band N flat; alone, go back to the ten flat bands and no preamp")
def reset_bands(call: Call, number: str | None = None) -> Reply:
    if number is not None:
        return Reply(settings=neutral(call.settings, [band_at(call, number)]))
    return Reply(settings=take_parts(call.settings, call.bus, eqd.default_settings(), "main", ["curve"]))


@command("flat", "keep the bands, but zero their gains and the preamp, and switch off those that have no gain")
def make_flat(call: Call) -> Reply:
    preamp: eqd.Value = "auto" if call.settings.get(eq(call.bus), "preamp") == "auto" else 0.0
    flat = neutral(call.settings, call.settings.places("band", call.bus))
    return Reply(settings=flat.change(eq(call.bus), preamp=preamp))


@command("response FREQ...", "print Hz, then the curve's dB for each channel, preamp and correction included")
def print_response(call: Call, first: str, *more: str) -> Reply:
    curve = call.state.curve
    freqs_hz = [eqd.Param(0.0, "", 0, curve.rate / 2, "Hz").parse(word) for word in (first, *more)]
    rows = list(zip(freqs_hz, (curve.response_db(np.array(freqs_hz)).T.round(3) + 0.0).tolist()))
    lines = [" ".join([eqd.show(freq), *(f"{gain:z.2f}" for gain in gains)]) for freq, gains in rows]
    return Reply([{"freq": freq, "db": gains} for freq, gains in rows], lines)
