"""The .eqpreset files of Equaliser, for macOS. Version 1 has numbered types and a bandwidth; 2 has names and a Q."""

import math
import re

from eqd import Band

from ._draft import ALL, Channels, Draft
from ._tree import Table, note_nulls, parse_json

NAME = "Equaliser"
TYPES = (
    ("Bell", "peak"),
    ("LP", "lowpass"),
    ("HP", "highpass"),
    ("LS", "lowshelf"),
    ("HS", "highshelf"),
    ("BP", "bandpass"),
    ("Notch", "notch"),
    ("RLP", "lowpass"),
    ("RHP", "highpass"),
    ("RLS", "lowshelf"),
    ("RHS", "highshelf"),
)
KINDS = dict(TYPES) | {str(index): kind for index, (_, kind) in enumerate(TYPES)}


def recognises(text: str) -> bool:
    return bool(re.search(r'"settings"\s*:', text) and re.search(r'"(leftBands|activeBandCount)"\s*:', text))


def read_bands(bands: list[Table], draft: Draft, channels: Channels) -> None:
    for band in bands:
        with draft.row(band.line):
            note_nulls(band, draft)
            if (code := band.word("filterType", KINDS, "Bell")) not in KINDS:
                draft.note(f"the filter type {code[:30]!r} is read as Bell, as Equaliser reads it")
            # Unlike eqd's bw, this bandwidth does not depend on the rate.
            q = (
                band.number("q")
                if "bandwidth" not in band
                else 0.5 / math.sinh(math.log(2) / 2 * band.number("bandwidth"))
            )
            found = Band(KINDS.get(code, "peak"), band.number("frequency"), band.number("gain"), q)
            draft.add([found], channels, enabled=not band.switch("bypass"))


def read(text: str, draft: Draft) -> None:
    settings = parse_json(text, draft).table("settings")
    draft.line = settings.line
    note_nulls(settings, draft)
    draft.amplify(settings.number("inputGain", 0) + settings.number("outputGain", 0))
    if settings.switch("globalBypass"):
        draft.note("globalBypass is on, but the bands are read all the same", settings.lines["globalBypass"])
    if "leftBands" not in settings:
        read_bands(settings.tables("bands")[: max(int(settings.number("activeBandCount")), 0)], draft, ALL)
    elif settings.text("channelMode") == "stereo" and settings["leftBands"] != settings.get("rightBands"):
        for side in ("left", "right"):
            read_bands(settings.tables(f"{side}Bands"), draft, (side,))
    else:
        read_bands(settings.tables("leftBands"), draft, ALL)
