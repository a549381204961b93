"""Replies as people read them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from eqd import Reply, printable, show


def columns(rows: Iterable[Iterable[Any]]) -> list[str]:
    cells = [[printable(show(value)) or "-" for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def tabulate(rows: list[dict[str, Any]]) -> Reply:
    """A list of objects in JSON; for people, columns under a heading."""
    heading = [[key.upper() for key in row] for row in rows[:1]]
    return Reply(rows, columns([*heading, *(row.values() for row in rows)]))


def flatten(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each value as text, under its keys joined by dots."""
    for key, value in data.items():
        yield from flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, show(value))]
