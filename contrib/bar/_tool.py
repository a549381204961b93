"""eqctl bar: a line for a status bar on each change. Between changes it sleeps, whether or not a daemon runs."""

from __future__ import annotations

import argparse
import html
import json
import os
import re
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import eqd

from ..client import Client, NoDaemon
from ..client.status import ask_status
from ..client.watch import RETRY_DELAYS_S, watch_for_socket
from ..events.source import topic_names

TOPICS = ("settings", "profile", "routing", "daemon")
FIELDS = ("summary", "state", "preset", "device", "correction", "effects", "bass", "treble", "preamp", "volume")
COLOURS = {"off": "#888888", "waiting": "#888888", "muted": "#ff5555", "bypass": "#ffaa00", "compare": "#55aaff"}
BASS_BELOW_HZ, TREBLE_ABOVE_HZ = 400, 2000  # the shelves that eqtone moves
PATIENCE_S = 1e6  # a daemon that was frozen and thaws changes no file, so nothing would call us back to it


@dataclass(frozen=True)
class View:
    """What the bar shows, as plain text."""

    fields: dict[str, str] = field(default_factory=lambda: {"state": "off", "summary": "off"})
    details: tuple[str, ...] = ("eqd is not running",)

    @property
    def state(self) -> str:
        return self.fields["state"]

    def text(self, template: str) -> str:
        return eqd.printable(re.sub(r"\{(\w+)\}", lambda name: self.fields.get(name[1], ""), template))


def shelf_gains(bands: list[dict[str, Any]]) -> dict[str, float]:
    shelves = [band for band in bands if band["enabled"] and band["channel"] == ["all"]]
    bass = [band["gain"] for band in shelves if band["type"] == "lowshelf" and band["freq"] <= BASS_BELOW_HZ]
    treble = [band["gain"] for band in shelves if band["type"] == "highshelf" and band["freq"] >= TREBLE_ABOVE_HZ]
    return {"bass": bass[0] if bass else 0.0, "treble": treble[-1] if treble else 0.0}


def signed(gain_db: float) -> str:
    return f"{round(gain_db, 1):+g}" if round(gain_db, 1) else "0"


def look(client: Client, bus: str) -> View:
    try:
        status, bands = ask_status(client, bus), client.ask("--bus", bus, "bands")
    except eqd.Refusal as error:
        if error.code != "NOT_FOUND":
            raise
        return View(details=(str(error),))  # the bus may yet be added
    states = {
        "waiting": status["state"].startswith("waiting"),
        "muted": status["mute"],
        "bypass": status["bypass"],
        "compare": status["compare"],
        "on": True,
    }
    state, tone = next(filter(states.get, states)), shelf_gains(bands)
    shaped = [band for band in bands if band["enabled"] and (band["gain"] or band["type"] not in eqd.GAIN_TYPES)]
    preset = status["preset"] + "*" * status["modified"] if status["preset"] else "custom" if shaped else "flat"
    by_hand = status["modified"] or not status["preset"]
    summary = [preset, *(f"{name} {signed(gain)}" for name, gain in tone.items() if gain and by_hand)]
    descriptions = {device["name"]: device["description"] for device in client.ask("devices")}
    fields = {
        "state": state,
        "summary": " ".join(summary) if state == "on" else state,
        "preset": preset,
        "device": ", ".join(descriptions.get(name, name) for name in status["device"]),
        "correction": status["correction"] or "",
        "effects": " ".join(status["effects"]),
        "preamp": signed(status["preamp_db"]),
        "volume": signed(status["volume"]),
        **{name: signed(gain) for name, gain in tone.items()},
    }
    details = [status["state"]] if state == "waiting" else []
    details += [f"{name}: {fields[name]}" for name in ("preset", "device", "correction", "effects") if fields[name]]
    details += [f"{name}: {fields[name]} dB" for name in ("bass", "treble", "preamp", "volume") if fields[name] != "0"]
    return View(fields, (*details, *status["notes"]))


def for_waybar(view: View, text: str) -> str:
    tooltip = "\n".join(html.escape(eqd.printable(line)) for line in view.details)
    return json.dumps({"text": html.escape(text), "tooltip": tooltip, "alt": view.state, "class": view.state})


def for_i3blocks(view: View, text: str) -> str:
    colour, markup = COLOURS.get(view.state), html.escape(text)
    return f"<span color='{colour}'>{markup}</span>" if colour else markup


def for_polybar(view: View, text: str) -> str:
    colour, harmless = COLOURS.get(view.state), text.replace("%{", "% {")  # polybar has no escape for its tags
    return f"%{{F{colour}}}{harmless}%{{F-}}" if colour else harmless


STYLES: dict[str, Callable[[View, str], str]] = {
    "plain": lambda _view, text: text,
    "waybar": for_waybar,
    "i3blocks": for_i3blocks,
    "polybar": for_polybar,
}


def sleep_until_readable(fd: int, timeout_s: float | None = None) -> bool:
    """False after the timeout. A bar that has gone ends the sleep too, or each of its reloads would leave one of us."""
    waiting = select.poll()
    waiting.register(fd, select.POLLIN)
    waiting.register(sys.stdout, 0)
    ready = dict(waiting.poll(timeout_s and timeout_s * 1000))
    if sys.stdout.fileno() in ready:
        raise BrokenPipeError
    return bool(ready)


def subscribe() -> Client | None:
    try:
        client = Client(PATIENCE_S)
    except NoDaemon:
        return None
    try:
        client.ask("subscribe", *(topic for topic in topic_names() if topic in TOPICS))
    except eqd.Refusal:  # it is stopping, or has too many clients
        client.close()
        return None
    return client


def await_daemon() -> Client:
    while True:
        with watch_for_socket() as watch:  # before the first try, so that no start falls between the two
            delays_s = RETRY_DELAYS_S if (eqd.folder("runtime") / "control.sock").exists() else ()
            for delay_s in (*delays_s, None):
                if client := subscribe():
                    return client
                if sleep_until_readable(watch, delay_s):
                    break


def views(bus: str) -> Iterator[View]:
    """A view after each change of the settings, and after any other event that alters it."""
    shown, client = None, subscribe()
    while True:
        if client:
            with client, suppress(NoDaemon):
                changed = False
                while True:
                    if (view := look(client, bus)) != shown or changed:
                        yield (shown := view)
                    while not (events := client.poll()):
                        sleep_until_readable(client.fileno())
                    changed = any(event["topic"] == "settings" and event["bus"] == bus for event in events)
        if shown != View():
            yield (shown := View())
        client = await_daemon()


def look_once(bus: str) -> View:
    with suppress(NoDaemon), Client() as client:
        return look(client, bus)
    return View()


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="eqctl bar", description="Print a line for a status bar on each change.")
    parser.add_argument("style", nargs="?", choices=STYLES, help="the bar that reads the lines (default: plain)")
    parser.add_argument(
        "--text",
        default="EQ {summary}",
        metavar="TEMPLATE",
        help=f"what to show, with any of {', '.join(f'{{{name}}}' for name in FIELDS)} (default: %(default)s)",
    )
    parser.add_argument("--once", action="store_true", help="print one line and exit")
    parser.add_argument("--bus", default="main", type=str.lower, metavar="NAME", help="show this bus")
    parser.add_argument("--json", action="store_true", help="the same as waybar")
    args = parser.parse_args(argv)
    if args.json and args.style not in (None, "waybar"):
        parser.error(f"--json means waybar's format, so it cannot go with {args.style}")
    for name in re.findall(r"\{(\w+)\}", args.text):
        if name not in FIELDS:
            parser.error(f"there is no field {{{name}}}; {eqd.suggest(name, FIELDS)}")
    style = STYLES["waybar" if args.json else args.style or "plain"]
    for view in [look_once(args.bus)] if args.once else views(args.bus):
        os.write(1, f"{style(view, view.text(args.text))}\n".encode())  # bars read UTF-8, whatever the locale
    return 0
