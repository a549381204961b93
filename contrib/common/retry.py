"""Looking again and again for something that is missing."""

import asyncio
import time
from collections.abc import Callable

PERIOD_S = 2.0
MAX_LOAD = 0.005  # of a core: a look that is slow is taken less often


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
        started = time.process_time()
        self.is_due = False
        look()
        self.period_s = max(PERIOD_S, (time.process_time() - started) / MAX_LOAD)
