"""Loading any EQ file that contrib/formats/ can read."""

import os
from pathlib import Path

import eqd
from eqd import Call, Refusal, Reply, command

from ..presets import preset_parts, use_preset


@command("load FILE [--part N|NAME] [--as PROGRAM]", "switch to the curve of any file that import can read")
def load_file(call: Call, first: str, *more: str) -> Reply:
    from ..formats import read_file  # here, because every forked command imports this module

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
    imported = read_file(path, options.get("--part", ""), options.get("--as", ""))
    reply = use_preset(call, eqd.printable(path.stem), imported.settings)
    reply.data |= {"format": imported.format, "notes": imported.notes}
    reply.warnings += imported.notes
    present = call.settings.channels(call.bus)
    named = {name for band in imported.settings.bands["main"].values() for name in band.channel}
    idle = sorted(name for name in named if not {*eqd.SIDES.get(name, (name,))} & {*present})
    if idle and "layout" not in preset_parts(imported.settings):
        reply.warnings.append(f"the bands for {' '.join(idle)} do nothing while the channels are {' '.join(present)}")
    return reply
