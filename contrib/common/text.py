"""Replies as people read them."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from eqd import show


def flatten(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each value as text, under its keys joined by dots."""
    for key, value in data.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, show(value)


def on_bus(bus: str, *words: str) -> str:
    """A command for that bus, as it is typed after eqctl."""
    option = ["--bus", bus] if bus != "main" else []
    return shlex.join([*option, *words])


def eqctl(bus: str, *words: str) -> str:
    """A line to paste."""
    return f"eqctl {on_bus(bus, *words)}"


def first_line(documented: object) -> str:
    """Of its docstring."""
    return (documented.__doc__ or "").strip().partition("\n")[0]
