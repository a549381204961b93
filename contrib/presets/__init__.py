"""What a preset holds, and laying one over the settings. The built-in presets are the files beside this one."""

from collections.abc import Sequence
from dataclasses import replace

import eqd
from eqd import PRESET, Settings, eq


def preset_parts(preset: Settings) -> list[str]:
    """What a preset holds, and so replaces: a curve, effects, both, or a layout."""
    if preset.get(PRESET, "layout") or set(preset.buses) - {"main", "mic"}:
        return ["layout"]
    given = preset.sections.get(eq(), {})
    holds = {
        "curve": "preamp" in given or preset.bands["main"],
        "effects": "effects" in given or preset.places("effect", "main"),
    }
    return [part for part in holds if holds[part]]


def take_parts(into: Settings, bus: str, source: Settings, source_bus: str, parts: Sequence[str]) -> Settings:
    """`into`, with those parts of `source` in place of its own."""
    if "layout" in parts:
        old, new = ([place for place in each.sections if place.parts("", "")] for each in (into, source))
        taken = {place: source.sections[place] for place in new}
        taken[eq()] = {key: value for key, value in taken.get(eq(), {}).items() if key != "output"}
        result = replace(into, sections={**into.without(old).sections, **taken})
        return result.change(eq(), output=into.get(eq(), "output")) if "output" in into.sections.get(eq(), {}) else result
    for part, key, kind in (("curve", "preamp", "band"), ("effects", "effects", "effect")):
        if part in parts:
            taken = {place._replace(bus=bus): source.sections[place] for place in source.places(kind, source_bus)}
            # Effect sections without an effects key only set parameters.
            if part == "curve" or key in source.sections.get(eq(source_bus), {}) or not taken:
                into = into.without(into.places(kind, bus)).change(eq(bus), **{key: source.get(eq(source_bus), key)})
            into = replace(into, sections={**into.sections, **taken})
    return into


def as_preset(settings: Settings, bus: str, parts: Sequence[str]) -> Settings:
    start = Settings().change(PRESET, layout=True) if "layout" in parts else Settings()
    return take_parts(start, "main", settings, bus, parts)


def labelled(settings: Settings, bus: str, name: str, parts: Sequence[str]) -> Settings:
    """The same settings, known as that preset. The last curve's name is kept too, for preset next to go on from."""
    labels = {bus: [name, list(parts), settings.digest(bus, parts)]}
    if "curve" in parts:
        labels[f"{bus} curve"] = labels[bus]
    return replace(settings, presets={**settings.presets, **labels})


def use_preset(call: eqd.Call, name: str, preset: Settings) -> eqd.Reply:
    if not (parts := preset_parts(preset)):
        raise eqd.Refusal(f"{name} holds no bands, preamp or effects")
    bus = "main" if "layout" in parts else call.bus
    new = labelled(take_parts(call.settings, bus, preset, "main", parts), bus, name, parts)
    return eqd.Reply({"name": name}, [name], settings=new)
