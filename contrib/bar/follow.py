"""Following the daemon as it changes, stops and starts again."""

import select
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import eqd

from ..client import Client, NoDaemon
from ..client.watch import RETRY_DELAYS_S, watch_for_socket
from ..events.source import topic_names
from .view import View, look

TOPICS = ("settings", "profile", "routing", "daemon")
PATIENCE_S = 1e6  # a daemon that was frozen and thaws changes no file, so nothing would call us back to it


def sleep_until_readable(fd: int, timeout_s: float | None = None) -> bool:
    """False after the timeout. A bar that has gone ends the sleep too, or each of its reloads would leave one of us."""
    waiting = select.poll()
    waiting.register(fd, select.POLLIN)
    waiting.register(sys.stdout, 0)
    ready = dict(waiting.poll(None if timeout_s is None else timeout_s * 1000))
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


def await_events(client: Client) -> list[dict[str, Any]]:
    while not (events := client.poll()):
        sleep_until_readable(client.fileno())
    return events


def views(bus: str) -> Iterator[View]:
    """A view after each change of the settings, and after any other event that alters it."""
    shown = None
    client = subscribe()
    while True:
        if client:
            with client, suppress(NoDaemon):
                changed = False
                while True:
                    view = look(client, bus)
                    if view != shown or changed:
                        shown = view
                        yield shown
                    events = await_events(client)
                    changed = any(event["topic"] == "settings" and event["bus"] == bus for event in events)
        if shown != View():
            shown = View()
            yield shown
        client = await_daemon()


def look_once(bus: str) -> View:
    with suppress(NoDaemon), Client() as client:
        return look(client, bus)
    return View()
