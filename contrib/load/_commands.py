"""load."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import eqd
from eqd import Call, Refusal, Reply, command

from ..common.apart import apart
from ..presets import PRESET, as_preset, preset_parts, use_preset


def read(path: Path, part: str, program: str) -> tuple[eqd.Settings, str, list[str]]:
    from ..formats import read_file  # here, so that only the fork loads the parsers

    imported = read_file(path, part, program)
    return imported.settings, imported.format, list(imported.notes)


def skipped_keys(preset: eqd.Settings) -> list[str]:
    """What the file holds that no preset can set."""
    taken = as_preset(preset, "main", preset_parts(preset)).sections
    return [
        place.label(key) if place.bus in ("", "main") else f"[{place.header()}] {key}"
        for place, keys in preset.sections.items()
        for key, value in keys.items()
        if place != PRESET and value != place.param(key).default and key not in taken.get(place, {})
    ]


def idle_channels(preset: eqd.Settings, present: tuple[str, ...]) -> list[str]:
    """Those that its bands name and the chain lacks."""
    if "layout" in preset_parts(preset):
        return []
    named = {name for band in preset.bands["main"].values() for name in band.channel}
    return sorted(name for name in named if set(eqd.SIDES.get(name, (name,))).isdisjoint(present))


def unheard(preset: eqd.Settings, call: Call) -> Iterator[str]:
    present = call.settings.channels(call.bus)
    if skipped := skipped_keys(preset):
        yield f"a preset cannot set these, so they stay as they are: {', '.join(skipped)}"
    if idle := idle_channels(preset, present):
        yield f"the bands for {' '.join(idle)} do nothing while the channels are {' '.join(present)}"


def read_words(words: Iterator[str]) -> tuple[str, dict[str, str]]:
    """The file's name, and the options."""
    names = []
    options = {}
    for word in words:
        key, equals, value = word.partition("=")
        if key in ("--part", "--as"):
            options[key] = value if equals else next(words, "")
        else:
            names.append(word)
    if len(names) != 1 or "" in options.values():
        raise eqd.misuse("load")
    return names[0], options


@command("load FILE [--part N|NAME] [--as PROGRAM]", "switch to the curve of any file that import can read")
async def load_file(call: Call, first: str, *more: str) -> Reply:
    name, options = read_words(iter([first, *more]))
    path = Path(call.cwd, os.path.expanduser(name))
    if not path.is_absolute():
        raise Refusal(f"{name[:200]!r} is a relative path, and only eqctl says where it stands; give the whole path")
    preset, format_name, notes = await apart(partial(read, path, options.get("--part", ""), options.get("--as", "")))
    reply = use_preset(call, eqd.printable(path.stem), preset)
    reply.data |= {"format": format_name, "notes": notes}
    reply.warnings += [*notes, *unheard(preset, call)]
    return reply
