"""Tools that the daemon keeps running beside the audio process."""

import asyncio
import signal
from collections.abc import Collection

import eqd
from eqd import Equalizer


class Tool(eqd.Child):
    """A feature has a subclass of its own, by which its children are told from the others'."""

    ENDED_BY = (signal.SIGTERM, signal.SIGKILL)
    RUNS_PLANS = False

    def arguments(self) -> list[str]:
        return ["--tool", self.name]

    @classmethod
    def keep(cls, daemon: Equalizer, names: Collection[str]) -> None:
        """Run these, and end any other of this class."""
        for name, child in list(daemon.children.items()):
            if type(child) is cls and name not in names:
                daemon.children.pop(name).task.cancel()
                asyncio.get_running_loop().call_soon(daemon.note, "", name)  # once the plans are whole
        for name in names:
            if name not in daemon.children:
                daemon.children[name] = cls(daemon, name)
