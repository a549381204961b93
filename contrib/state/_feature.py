"""Bringing back the last live settings, and keeping their file current."""

import json
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import eqd
from eqd import Equalizer, Refusal, Settings

from .. import has
from ..common.files import write_whole
from ..common.stored import excuse_missing, parse_stored

VERSION = 1
UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, Refusal)


def undo_steps() -> deque[Settings]:
    if not has("undo"):
        return deque()
    from ..undo._feature import FEATURE

    return FEATURE.earlier


def device_history() -> dict[str, list[str]]:
    if not has("outputs"):
        return {}
    from ..outputs._feature import FEATURE

    return FEATURE.history


def read_step(step: Any) -> Settings:
    labels = {bus: [str(name), list(parts), int(digest)] for bus, (name, parts, digest) in step["presets"].items()}
    return replace(parse_stored(step["settings"], "settings"), presets=labels)


def state_path() -> Path:
    return eqd.folder("state") / "state.json"


class State(eqd.Feature):
    def excuse(self, config: Path) -> None:
        """What the last live settings have is no slip of the pen."""
        with suppress(*UNREADABLE):
            excuse_missing(json.loads(state_path().read_bytes())["steps"][-1]["settings"])

    def start(self, daemon: Equalizer) -> None:
        self.path = state_path()
        self.undo = undo_steps()
        self.history = device_history()
        self.written: tuple[object, ...] = ()
        try:
            self.restore(daemon)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except UNREADABLE as error:
            aside = self.path
            with suppress(OSError):
                aside = self.path.rename(f"{self.path}.unreadable-{time.time_ns()}")
            daemon.note(f"the last live settings are unreadable ({error}); they are kept in {aside}", "old state")

    def restore(self, daemon: Equalizer) -> None:
        """Live changes win over an eq.conf that is unchanged or refused; over a changed one they are an undo away."""
        state = json.loads(self.path.read_bytes())
        if state["version"] != VERSION:
            raise Refusal(f"its format version is {state['version']}, not {VERSION}")
        live = read_step(state["steps"][-1])
        earlier = []
        with suppress(Refusal):
            earlier = list(map(read_step, state["steps"][:-1]))
        self.history.update({bus: list(map(str, names)) for bus, names in state["devices"].items()})
        if daemon.config_error:
            daemon.config_sum = int(state["config_sum"])
            eqd.log.warning(eqd.printable(f"starting on the last good settings: {daemon.config_error}"))
        if state["config_sum"] == daemon.config_sum or not live.differences(daemon.settings):
            daemon.settings = live
            self.undo += earlier
        else:
            self.undo += [*earlier, live]

    def notice(self, daemon: Equalizer, problem: str) -> None:
        devices = {bus: list(names) for bus, names in self.history.items() if names and bus in daemon.lanes}
        now = (daemon.settings, daemon.settings.places("app"), daemon.config_sum, devices)
        if now == self.written:
            return
        self.written = now
        steps = [{"settings": step.text(), "presets": step.presets} for step in [*self.undo, daemon.settings][-2:]]
        state = {"version": VERSION, "config_sum": daemon.config_sum, "steps": steps, "devices": devices}
        try:  # a rename outlives any kill; waiting for the disk as well would slow every key press
            write_whole(self.path, json.dumps(state).encode(), durable=False)
        except Refusal as error:
            daemon.caveats = [f"live changes will not survive a restart: {error}"]
            daemon.note(daemon.caveats[0], "state")
            self.written = ()  # to try again at the next occasion, which at the latest is the stop
        else:
            daemon.caveats = []
            daemon.note("", "state")


FEATURE = State()
