"""Finding the daemon again, without polling for it."""

import select
import time
from contextlib import ExitStack

import eqd

from ..client.watch import RETRY_DELAYS_S, watch_for_socket
from .session import Session


class Redial:
    """Tries a few times when the connection is lost, and again whenever a file appears where the socket would."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.watching = ExitStack()
        self.watch: int | None = None
        self.due: list[float] = []

    def reset(self) -> None:
        self.watching.close()
        self.watch = None
        self.due = []

    def should_start_over(self) -> bool:
        if self.watch is None:
            return not self.due
        readable, _, _ = select.select([self.watch], [], [], 0)
        return bool(readable)

    def attend(self) -> None:
        if self.session.greeted:
            self.reset()
        if self.session.client:
            return
        now = time.monotonic()
        if self.should_start_over():
            self.reset()
            self.due = [now + delay_s for delay_s in (0, *RETRY_DELAYS_S)]
            try:
                self.watch = self.watching.enter_context(watch_for_socket())
            except eqd.Refusal:  # the user is out of inotify instances
                self.due = [now + 1]
        if self.due and self.due[0] <= now:
            del self.due[0]
            self.session.connect()

    def awaited(self) -> tuple[list[int], list[float]]:
        """The descriptors and timeouts after which there is something to do, with a connection or without."""
        if self.session.client:
            return [self.session.client.fileno()], []
        if self.watch is None and not self.due:
            return [], [0]
        fds = [] if self.watch is None else [self.watch]
        return fds, [at - time.monotonic() for at in self.due]
