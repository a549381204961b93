"""What undo, redo and reload have changed, in a line."""

from collections.abc import Iterator

from eqd import Place, Settings, Value

MAX_NAMED = 4


def name_of(place: Place, key: str) -> str:
    return place.label(key) if place.bus in ("", "main") else f"{place.bus}: {place.label(key)}"


def text_of(place: Place, key: str, value: Value | None) -> str:
    return "unset" if value is None else place.param(key).show(value) or "none"


def each_change(old: Settings, new: Settings) -> Iterator[str]:
    """A section that comes or goes is one change."""
    differences = new.differences(old)
    for place in dict.fromkeys(place for place, _ in differences):
        was = old.values_if_there(place)
        now = new.values_if_there(place)
        if not was or not now:
            yield f"[{place.header()}] {'added' if now else 'removed'}"
            continue
        for key in (key for each, key in differences if each == place):
            before, after = (text_of(place, key, values.get(key)) for values in (was, now))
            yield f"{name_of(place, key)} from {before} to {after}"


def describe(command: str, old: Settings, new: Settings) -> str:
    changes = list(each_change(old, new))
    if not changes and old.places("app") != new.places("app"):
        changes = ["the order of the rules"]
    if len(changes) > MAX_NAMED:
        changes[MAX_NAMED - 1 :] = [f"and {len(changes) - MAX_NAMED + 1} more"]
    return f"{command}: {', '.join(changes) or 'nothing has changed'}"
