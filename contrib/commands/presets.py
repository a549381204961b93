"""The preset commands."""

from contextlib import suppress
from typing import Any

import eqd
from eqd import PRESET, Call, Refusal, Reply, command, read_settings

from ..files import write_whole
from ..presets import as_preset, find_preset, labelled, preset_files, preset_parts, profile, use_preset, user_folder
from ._tables import tabulate

PARTS = ("curve", "effects", "layout")


@command("preset list", "list the presets")
def list_presets(call: Call) -> Reply:
    rows, in_use = list[dict[str, Any]](), profile(call.settings, call.bus)["preset"]
    for name, path in preset_files().items():
        try:
            preset = read_settings(path)
            holds, description = preset_parts(preset), preset.get(PRESET, "description")
        except Refusal as error:
            holds, description = [], f"unusable: {error}"
        origin = "user" if path.parent == user_folder() else "built-in"
        row = {"name": name, "active": name == in_use, "origin": origin}
        rows.append(row | {"holds": holds, "description": description})
    return tabulate(rows)


@command("preset show [NAME]", "print a preset, or alone the live settings, in eq.conf's form")
def show_preset(call: Call, name: str | None = None) -> Reply:
    settings = call.settings if name is None else read_settings(find_preset(name))
    sections = {place.header(): dict(keys) for place, keys in settings.sections.items()}
    return Reply({"name": name, "text": settings.text(), "sections": sections}, settings.text().splitlines())


@command("preset use NAME", "switch to a preset; it replaces only what it holds")
def switch_preset(call: Call, name: str) -> Reply:
    path = find_preset(name)
    return use_preset(call, path.stem, read_settings(path))


@command("preset prev", "switch to the one before")
@command("preset next", "switch to the next preset that holds a curve")
def cycle_presets(call: Call) -> Reply:
    now, forward = call.settings.presets.get(f"{call.bus} curve", [""])[0], call.words[1] == "next"
    ring = sorted(preset_files().items(), key=lambda item: item[0] <= now if forward else item[0] < now)
    for name, path in ring if forward else reversed(ring):
        with suppress(Refusal):  # preset list says what is wrong with it
            if "curve" in preset_parts(preset := read_settings(path)):
                return use_preset(call, name, preset)
    raise Refusal("no preset holds a curve", "NOT_FOUND")


@command("preset save NAME [curve|effects|layout]... [--force]", "keep the live settings as a preset")
def save_preset(call: Call, first: str, *more: str) -> Reply:
    name, *asked = [word for word in (first, *more) if word != "--force"] or eqd.refuse_usage("preset save")
    if not {*asked} <= {*PARTS}:
        eqd.refuse_usage("preset save")
    if not name.strip() or name[0] in ".-" or "/" in name or not name.isprintable() or len(name.encode()) > 200:
        raise Refusal(f"{name[:50]!r} cannot name a preset: use one short line, with no / in it and no . or - first")
    if name in preset_files() and "--force" not in call.words:
        raise Refusal(f"there is a preset {name} already; add --force to replace it", "CONFLICT")
    has_effects = call.settings.get(eqd.eq(call.bus), "effects")
    parts = ["layout"] if "layout" in asked else asked or ["curve", *(["effects"] if has_effects else [])]
    bus, path = "main" if "layout" in parts else call.bus, user_folder() / f"{name}.conf"
    write_whole(path, as_preset(call.settings, bus, parts).text().encode())
    return Reply({"name": name, "path": str(path)}, [str(path)], settings=labelled(call.settings, bus, name, parts))


@command("preset delete NAME", "delete one of your presets")
def delete_preset(call: Call, name: str) -> Reply:
    if (path := find_preset(name)).parent != user_folder():
        raise Refusal(f"{path.stem} is built in and cannot be deleted", "CONFLICT")
    for rule in call.settings.places("device"):
        if call.settings.get(rule, "preset").lower() == path.stem.lower():
            raise Refusal(f"[{rule.header()}] uses {path.stem}; change that first", "CONFLICT")
    try:
        path.unlink()
    except OSError as error:
        raise Refusal(f"cannot delete {path}: {error.strerror}", "CONFLICT") from None
    return Reply({"name": path.stem})
