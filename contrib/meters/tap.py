"""The meters' share of the callback: it only copies. The measuring is done in the control process."""

from collections import deque
from dataclasses import dataclass, field

import eqd
from eqd import Array, Report

MAX_BLOCKS = 4096


@dataclass
class Copier(eqd.Tap):
    blocks: deque[tuple[Array, Array]] = field(default_factory=lambda: deque(maxlen=MAX_BLOCKS), compare=False)

    def hear(self, source: Array, target: Array) -> None:
        self.blocks.append((source.copy(), target.copy()))

    def report(self) -> Report:
        return {"taps": [self.blocks.popleft() for _ in range(len(self.blocks))]}
