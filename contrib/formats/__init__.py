"""Other programs' EQ files. docs/formats.md says what each format keeps and loses.

A format is one module with a NAME, recognises(text) and read(text, draft). One that can be exported has write(outline).
"""

import re
from pathlib import Path
from typing import NamedTuple

import eqd

from . import apo, camilladsp, conf, easyeffects, eqtui, equaliser, peace, pipewire, rew_table, sootmix
from ._draft import Draft, Unusable

__all__ = ["EXPORTERS", "FORMATS", "Imported", "read_file"]

# The first that recognises a file reads it. APO comes late, since its commands can be quoted in any other's comments.
FORMATS = (easyeffects, equaliser, pipewire, peace, eqtui, sootmix, camilladsp, rew_table, apo)
READINGS = ("apo", "autoeq", "pipewire-1.2", "pipewire-1.4")
EXPORTERS = {"apo": apo, "easyeffects": easyeffects, "pipewire": pipewire, "camilladsp": camilladsp}


class Imported(NamedTuple):
    settings: eqd.Settings
    format: str
    notes: list[str]  # what was left out, changed or guessed, each with its file and line


def read_file(path: Path, part: str = "", reading: str = "") -> Imported:
    """`part` picks one of several curves in the file; `reading` settles what two programs would read differently."""
    if reading and reading not in READINGS:
        raise eqd.Refusal(f"--as cannot be {reading[:50]!r}; {eqd.suggest(reading, READINGS)}")
    draft = Draft(path, part, reading)
    text = draft.text_of(path)
    if conf.recognises(text):
        imported = Imported(conf.read(path), conf.NAME, [])
    elif module := next((each for each in FORMATS if each.recognises(text)), None):
        try:
            module.read(text, draft)
            imported = Imported(draft.settings(), module.NAME, draft.report())
        except Unusable as error:
            raise draft.refusal(str(error)) from None
    else:
        raise eqd.Refusal(f"{path} has no filters: {describe_stranger(text)}")
    if part and not draft.part_taken:
        raise eqd.Refusal(f"{path} holds only one curve; leave out --part")
    return imported


def describe_stranger(text: str) -> str:
    if not text.strip():
        return "it is empty"
    if re.search("[\0-\b]", text):
        return "it is not text; if it is Room EQ Wizard's .req, export the filter settings as text there"
    if re.match(r"\s*<(!doctype )?html", text[:4096], re.IGNORECASE):
        return "it is a web page; download the raw file"
    if re.match(r'(?i)\s*"?frequency"?[,;\t]"?raw\b', text[:4096]):
        return "it is AutoEq's table of measurements; take the ParametricEQ.txt or GraphicEQ.txt that comes with it"
    names = (*(each.NAME for each in FORMATS), *apo.DIALECTS, conf.NAME)
    return f"it is in none of these formats: {', '.join(names)}"
