"""eqctl export: print the curve for another program."""

import json

import eqd

from ..formats import EXPORTERS
from ..formats._outline import Outline
from ..presets import as_preset, preset_parts
from ._offline import Subject, find_subject, make_parser, warn


def as_conf(subject: Subject) -> tuple[str, list[str]]:
    """A preset of the curve and the effects. A correction stays the preset of its own that it is."""
    settings, own = subject.settings, eqd.eq(subject.bus)
    parts = [each for each in preset_parts(settings) if each != "layout"] or ["curve", "effects"]
    if "curve" in parts and not settings.values(own).get("effects"):
        parts = ["curve"]
    notes = ["the output's correction is left out"] if subject.correction else subject.notes
    return as_preset(settings, subject.bus, parts).text(), notes


def as_foreign(subject: Subject, name: str) -> tuple[str, list[str]]:
    settings, own, bands = subject.settings, eqd.eq(subject.bus), subject.bands()
    positions = settings.channels(subject.bus)
    if settings.get(own, "channels") == eqd.LAYOUTS["auto"]:  # a preset has no channels but those that its bands name
        named = {each for band in bands for each in band.channel if each in eqd.POSITIONS and each != "MONO"}
        positions = tuple(each for each in eqd.POSITIONS if each in {*named, *positions})
    outline = Outline.of(subject.name, positions, round(subject.curve().gain_db, 4), bands)
    if effects := settings.values(own).get("effects"):
        outline.notes.append(f"the effects are left out: {' '.join(effects)}")
    if volume_db := settings.get(own, "volume"):
        outline.notes.append(f"the volume of {volume_db:g} dB is left out")
    return EXPORTERS[name].write(outline), subject.notes + outline.notes


def main(argv: list[str]) -> int:
    parser = make_parser(
        "export", "Print the curve for another program. What it cannot hold is named on standard error."
    )
    parser.add_argument("format", type=str.lower, choices=[*EXPORTERS, "conf"])
    parser.add_argument(
        "preset", nargs="?", metavar="PRESET|FILE", help="by default the live settings, or else eq.conf"
    )
    args = parser.parse_intermixed_args(argv)
    subject = find_subject(args.preset, args.bus)
    text, notes = as_conf(subject) if args.format == "conf" else as_foreign(subject, args.format)
    warn(notes)
    whole = {"format": args.format, "text": text, "notes": list(dict.fromkeys(notes))}
    print(json.dumps(whole) + "\n" if args.json else text, end="")
    return 0
