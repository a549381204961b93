"""Replies that are tables."""

from collections.abc import Iterable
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
