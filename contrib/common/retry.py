"""Looking again and again for something that is missing."""

import asyncio
import os
from collections.abc import Callable

PERIOD_S = 2.0
# A look that is slow is taken less often.
MAX_LOAD = 0.01  # of a core, with the processes that it starts
MAX_BLOCKED = 0.1  # of the daemon's time


class Retry:
    """Nothing ticks unless something is missing."""

    def __init__(self) -> None:
        self.is_due = False
        self.period_s = PERIOD_S

    def later(self, look: Callable[[], None]) -> None:
        """Unless a look is due already."""
        if not self.is_due:
            self.is_due = True
            asyncio.get_running_loop().call_later(self.period_s, self.run, look)

    def run(self, look: Callable[[], None]) -> None:
        before = os.times()
        self.is_due = False
        look()
        *cpu_s, elapsed_s = (now - then for now, then in zip(os.times(), before))
        self.period_s = max(PERIOD_S, sum(cpu_s) / MAX_LOAD, elapsed_s / MAX_BLOCKED)
