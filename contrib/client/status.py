"""status, for tools that show what several features put in it."""

from typing import Any

from . import Client

WITHOUT_FEATURES = {"preset": None, "modified": False, "correction": None, "effects": (), "compare": False}


def ask_status(client: Client, bus: str) -> dict[str, Any]:
    """With the keys of features that have been removed, too."""
    return {**WITHOUT_FEATURES, **client.ask("--bus", bus, "status")}
