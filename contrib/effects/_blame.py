"""Finding out which effect a process was inside when it crashed or hung.

Each of its two threads notes "!BUS EFFECT " in memory that it shares with the daemon, and clears the "!" after it.
"""

from __future__ import annotations

import os
from typing import NamedTuple

import eqd

SLOT_BYTES = 2048
IN_CALLBACK = 0
IN_OPEN = SLOT_BYTES
PROCESS_BYTES = 2 * SLOT_BYTES


class Blame(NamedTuple):
    """One process's part of the shared file."""

    fd: int  # the same number in the daemon and in its children
    offset: int

    @staticmethod
    def make_file() -> int:
        fd = os.memfd_create("eqd")
        os.ftruncate(fd, 2 * PROCESS_BYTES)
        return fd

    @classmethod
    def of(cls, fd: int, lane: eqd.Lane) -> Blame:
        """There is a part for the audio process, and one for the microphone's."""
        return cls(fd, 0 if lane.draft.child == "audio" else PROCESS_BYTES)

    def collect(self, bus: str) -> list[str]:
        """The effects of that bus that were entered and never left. The notes are taken back."""
        names = []
        for start in (self.offset + IN_CALLBACK, self.offset + IN_OPEN):
            words = eqd.text_of(os.pread(self.fd, SLOT_BYTES, start)).split(" ")
            if words[0] == f"!{bus}":
                names.append(words[1])
                os.pwrite(self.fd, b"\0", start)
        return names
