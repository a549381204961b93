"""What the tools that the daemon keeps running have in common."""

import os
import signal
import time

from . import Client, NoDaemon


class StopSignal:
    """Turns the signals that end a program into a flag, and into input for select(), so that it can tidy up first."""

    def __init__(self) -> None:
        self.received = False
        self.readable, writable = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(writable, warn_on_full_buffer=False)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self.receive)

    def receive(self, *_signal: object) -> None:
        self.received = True

    def fileno(self) -> int:
        return self.readable


def reach_daemon() -> Client:
    """Connect. A helper is patient, since the daemon starts it a moment before its own socket answers."""
    deadline = time.monotonic() + (10 if "EQD_PARENT" in os.environ else 0)
    while True:
        try:
            return Client(timeout_s=30)  # a busy daemon is no reason to give up
        except NoDaemon:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.05)
