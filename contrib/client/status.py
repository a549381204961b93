"""status, for tools that show what several features put in it."""

from typing import Any

from . import Client

WITHOUT_FEATURES = {
    **dict.fromkeys(("preset", "curve_preset", "effects_preset", "correction")),
    **dict.fromkeys(("modified", "curve_modified", "effects_modified", "compare"), False),
    "effects": (),
}


def ask_status(client: Client, bus: str) -> dict[str, Any]:
    """With the keys of features that have been removed, too."""
    return {**WITHOUT_FEATURES, **client.ask("--bus", bus, "status")}


def starred(status: dict[str, Any], part: str) -> str:
    """The preset of the curve or of the effects, with a star if that part is modified; empty if there is none."""
    name = status.get(f"{part}_preset")
    return f"{name}*" if name and status[f"{part}_modified"] else name or ""


def effects_label(status: dict[str, Any]) -> str:
    """Their preset, or else their names. Empty if none is on."""
    names = " ".join(status.get("effects", ()))
    return names and (starred(status, "effects") or names)
