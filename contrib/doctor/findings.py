"""What the checks look at, and what they say."""

from dataclasses import dataclass
from typing import Any, Literal

import eqd

from ..common.graph import DetailedGraph
from ..common.text import eqctl

INAUDIBLE_DB = -50


@dataclass(frozen=True)
class Finding:
    check: str  # scripts read this, so a name stays for good
    level: Literal["ok", "note", "problem"]
    message: str
    fix: str = ""  # a command to paste, where there is one


@dataclass(frozen=True)
class Patient:
    """The bus under examination, as the daemon and PipeWire each see it."""

    bus: str
    graph: DetailedGraph
    status: dict[str, Any]
    settings: eqd.Settings
    streams: list[dict[str, Any]]

    def eqctl(self, *words: str) -> str:
        return eqctl(self.bus, *words)
