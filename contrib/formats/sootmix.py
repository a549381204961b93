"""SootMix's eq_presets/NAME.toml: five bands, of which even the outer ones are peaks."""

import re

from eqd import Band

from ._draft import Draft
from ._toml import parse_toml

NAME = "SootMix"


def recognises(text: str) -> bool:
    return bool(re.search(r"(?m)^[ \t]*(\[\[ ?bands ?\]\]|bands[ \t]*=[ \t]*\[)", text))


def read(text: str, draft: Draft) -> None:
    for band in parse_toml(text, draft).tables("bands"):
        with draft.row(band.line):
            for key in sorted(band.keys() - {"freq", "gain", "q"}):
                draft.note(f"left out: {key[:40]} is not a key of SootMix", band.lines[key])
            draft.add([Band("peak", band.number("freq"), band.number("gain"), band.number("q"))])
