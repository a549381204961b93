"""The sections of eq.conf that belong to an effect or a helper."""

from eqd import Place, Refusal, suggest

from .effects import effect_names, find_effect
from .tools import tool_names


def plugged_in(title: str, bus: str) -> Place:
    if title in tool_names():
        return Place("helper", title)
    if title.partition(".")[0] not in effect_names():
        known = ["eq", "band 1", "eqd", "mic", "bus NAME", "app PATTERN", "device PATTERN", *effect_names()]
        raise Refusal(f"{title[:50]!r} is not a section or an effect; {suggest(title, known)}", "NOT_FOUND")
    find_effect(title)
    return Place("effect", title, bus)
