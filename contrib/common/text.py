"""Replies as people read them."""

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


def first_line(documented: object) -> str:
    """Of its docstring."""
    return (documented.__doc__ or "").strip().partition("\n")[0]
