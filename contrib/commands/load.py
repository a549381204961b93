"""Loading any EQ file that contrib/formats/ can read."""

import os
from functools import partial
from pathlib import Path

import eqd
from eqd import Call, Refusal, Reply, command

from ..presets import as_preset, preset_parts, use_preset
from ._apart import apart


def read(path: Path, part: str, program: str) -> tuple[eqd.Settings, str, list[str]]:
    from ..formats import read_file  # here, so that only the fork loads the parsers

    imported = read_file(path, part, program)
    return imported.settings, imported.format, list(imported.notes)


def unused(preset: eqd.Settings, call: Call) -> list[str]:
    """Warnings for what the file holds that will not be heard."""
    parts, present = {*preset_parts(preset)}, call.settings.channels(call.bus)
    taken = as_preset(preset, "main", list(parts)).sections
    skipped = [
        place.label(key) if place.bus in ("", "main") else f"[{place.header()}] {key}"
        for place, keys in preset.sections.items()
        for key, value in keys.items()
        if place != eqd.PRESET and value != place.param(key).default and key not in taken.get(place, {})
    ]
    named = {name for band in preset.bands["main"].values() for name in band.channel if "layout" not in parts}
    idle = sorted(name for name in named if not {*eqd.SIDES.get(name, (name,))} & {*present})
    warnings = [f"a preset cannot set these, so they stay as they are: {', '.join(skipped)}"] if skipped else []
    if idle:
        warnings.append(f"the bands for {' '.join(idle)} do nothing while the channels are {' '.join(present)}")
    return warnings


@command("load FILE [--part N|NAME] [--as PROGRAM]", "switch to the curve of any file that import can read")
async def load_file(call: Call, first: str, *more: str) -> Reply:
    words, names, options = iter([first, *more]), [], dict[str, str]()
    for word in words:
        key, equals, value = word.partition("=")
        if key in ("--part", "--as"):
            options[key] = (value if equals else next(words, "")) or eqd.refuse_usage("load")
        else:
            names.append(word)
    if len(names) != 1:
        eqd.refuse_usage("load")
    path = Path(call.cwd, os.path.expanduser(names[0]))
    if not path.is_absolute():
        raise Refusal(
            f"{names[0][:200]!r} is a relative path, and only eqctl says where it stands; give the whole path"
        )
    preset, format_name, notes = await apart(partial(read, path, options.get("--part", ""), options.get("--as", "")))
    reply = use_preset(call, eqd.printable(path.stem), preset)
    reply.data |= {"format": format_name, "notes": notes}
    reply.warnings += notes + unused(preset, call)
    return reply
