"""Live changes across restarts, in a file that is written whole after each change. docs/config.md has its format."""

import json
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import eqd
from eqd import Equalizer, Refusal, Settings

from .files import write_whole

VERSION = 1


def read_step(step: Any) -> Settings:
    labels = {bus: [str(name), list(parts), int(digest)] for bus, (name, parts, digest) in step["presets"].items()}
    return replace(eqd.parse_settings(step["settings"], "settings"), presets=labels)


def restore(daemon: Equalizer, path: Path) -> None:
    """Live changes win over an unchanged eq.conf; over a changed one they are an undo away."""
    state = json.loads(path.read_bytes())
    if state["version"] != VERSION:
        raise Refusal(f"its format version is {state['version']}, not {VERSION}")
    live, earlier = read_step(state["steps"][-1]), []
    with suppress(Refusal):  # it may name an effect that has since been removed
        earlier = list(map(read_step, state["steps"][:-1]))
    daemon.history.update({bus: list(map(str, names)) for bus, names in state["devices"].items()})
    if state["config_sum"] == daemon.config_sum or not live.differences(daemon.settings):
        daemon.settings = live
        daemon.undo += earlier
    else:
        daemon.undo += [*earlier, live]


class Keeper:
    """Watches the daemon, and writes the file when what it holds has changed."""

    def __init__(self, daemon: Equalizer, path: Path) -> None:
        self.daemon, self.path = daemon, path
        self.written: tuple[object, ...] = ()

    def __call__(self, _problem: str) -> None:
        daemon = self.daemon
        devices = {bus: list(names) for bus, names in daemon.history.items() if names and bus in daemon.buses}
        if self.written == (now := (daemon.settings, daemon.settings.places("app"), daemon.config_sum, devices)):
            return
        self.written = now
        steps = [{"settings": step.text(), "presets": step.presets} for step in [*daemon.undo, daemon.settings][-2:]]
        state = {"version": VERSION, "config_sum": daemon.config_sum, "steps": steps, "devices": devices}
        try:  # a rename outlives any kill; waiting for the disk as well would slow every key press
            write_whole(self.path, json.dumps(state).encode(), durable=False)
            daemon.note("", "state")
        except Refusal as error:
            daemon.note(f"live changes will not survive a restart: {error}", "state")
            self.written = ()  # to try again at the next occasion, which at the latest is the stop


def keep(daemon: Equalizer) -> None:
    """Bring back the last live settings, and keep the file current from now on."""
    path = eqd.folder("state") / "state.json"
    try:
        restore(daemon, path)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, Refusal) as error:
        aside = path
        with suppress(OSError):
            aside = path.rename(f"{path}.unreadable-{time.time_ns()}")
        daemon.note(f"the last live settings are unreadable ({error}); they are kept in {aside}", "old state")
    daemon.watchers.append(Keeper(daemon, path))
