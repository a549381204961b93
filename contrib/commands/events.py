"""subscribe and meters. Events are the differences between what the daemon holds and what was last published."""

from __future__ import annotations

import asyncio
import json
import math
import shlex
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import eqd
from eqd import Call, Equalizer, Refusal, Reply, command

from ..buses import routes
from ..client import TOPICS
from ..presets import profile
from ._tables import flatten

MAX_QUEUE_BYTES = 65536
LINGER_S = 5  # meters run for this long after the last look
Event = tuple[str, str, Mapping[str, Any]]  # the topic, the bus or "", and the data


class Subscriber:
    def __init__(self, writer: asyncio.StreamWriter, call: Call) -> None:
        self.writer, self.call, self.lost = writer, call, 0
        self.topics: set[str] = set()

    def send(self, topic: str, data: Mapping[str, Any]) -> None:
        if self.writer.is_closing():
            return
        if self.lost or self.writer.transport.get_write_buffer_size() > MAX_QUEUE_BYTES:
            self.lost += 1
            if self.lost == 1:
                eqd.start_task(self.confess())
        elif self.call.json:
            self.writer.write(f"event {topic} {json.dumps({'topic': topic, **data})}\n".encode())
        else:
            words = (shlex.quote(eqd.printable(f"{key}={text}")) for key, text in flatten(data))
            self.writer.write(f"event {topic} {' '.join(words)}\n".encode())

    async def confess(self) -> None:
        """Say how many events were lost, once the reader has caught up."""
        with suppress(OSError):
            await self.writer.drain()
            lost, self.lost = self.lost, 0
            self.send("daemon", {"event": "overflow", "lost": lost})


class Publisher:
    """Watches the daemon for as long as anyone subscribes."""

    def __init__(self, daemon: Equalizer) -> None:
        self.daemon, self.settings, self.problems = daemon, eqd.Settings(), {*daemon.problems}
        self.subscribers: dict[asyncio.StreamWriter, Subscriber] = {}
        self.published: dict[tuple[str, str], Any] = {}
        self("")

    def __call__(self, problem: str) -> None:
        for topic, bus, data in [*self.of_settings(), *self.of_routing(), *self.of_meters(), *self.of_daemon(problem)]:
            for each in self.subscribers.values():
                if topic in each.topics and (topic != "meters" or bus == each.call.bus):
                    each.send(topic, {"bus": bus, **data} if bus else data)

    def is_news(self, topic: str, bus: str, data: object) -> bool:
        old, self.published[topic, bus] = self.published.get((topic, bus)), data
        return bool(old != data)

    def of_settings(self) -> Iterator[Event]:
        changes, old, self.settings = defaultdict[str, dict[str, Any]](dict), self.settings, self.daemon.settings
        for (place, key), value in self.settings.differences(old).items() if old is not self.settings else ():
            changes[place.bus or "main"][place.label(key)] = value
        for bus, state in self.daemon.buses.items():
            if self.is_news("compare", bus, state.comparing and True):
                changes[bus]["compare"] = bool(state.comparing)
        yield from (("settings", bus, {"changed": changed}) for bus, changed in changes.items())
        for bus in self.settings.buses if old is not self.settings else ():
            if self.is_news("profile", bus, data := profile(self.settings, bus)):
                yield "profile", bus, data

    def of_routing(self) -> Iterator[Event]:
        graph, buses = self.daemon.graph, self.daemon.buses
        streams = routes(self.daemon).items()
        data = {
            "outputs": {bus: state.plan.targets for bus, state in buses.items() if bus != "mic"},
            "default": graph.default(),
            "devices": {str(node.id): graph.names(node)[-1] for node in graph.devices()},
            "streams": {str(key): {"route": route, "gain": graph.nodes[key].gain} for key, route in streams},
        }
        if self.is_news("routing", "", data):
            yield "routing", "", data

    def of_meters(self) -> Iterator[Event]:
        wanted = {each.call.bus for each in self.subscribers.values() if "meters" in each.topics}
        for bus, state in self.daemon.buses.items():
            if (bus in wanted) != (state.watched_until == math.inf):
                state.watched_until = math.inf if bus in wanted else 0
                self.daemon.wake()
            if state.meter and (reading := state.meter.reading) is not self.published.get(("meters", bus)):  # noqa: SIM102
                if self.is_news("meters", bus, reading) or state.report.get("running"):  # silence is said once
                    yield "meters", bus, reading

    def of_daemon(self, problem: str) -> Iterator[Event]:
        if problem:
            yield "daemon", "", {"event": "error", "message": problem}
        old, self.problems = self.problems, {*self.daemon.problems}
        if old - self.problems:
            yield "daemon", "", {"event": "recovered"}
        if self.is_news("daemon", "", state := self.daemon.state("main")):
            yield "daemon", "", {"event": "state", "state": state}

    async def serve(self, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError):
            await writer.wait_closed()
        del self.subscribers[writer]
        self("")
        if not self.subscribers:
            self.daemon.watchers.remove(self)


def add_subscriber(call: Call, topics: set[str], writer: asyncio.StreamWriter) -> None:
    watchers = call.daemon.watchers
    if not (publisher := next((each for each in watchers if isinstance(each, Publisher)), None)):
        watchers.append(publisher := Publisher(call.daemon))
    if writer not in publisher.subscribers:
        publisher.subscribers[writer] = Subscriber(writer, call)
        eqd.start_task(publisher.serve(writer))
    publisher.subscribers[writer].call = call
    publisher.subscribers[writer].topics |= topics
    publisher("")


@command("subscribe TOPIC...", f"print a line for each event of {', '.join(TOPICS)}")
def subscribe(call: Call, first: str, *more: str) -> Reply:
    for topic in {first, *more} - {*TOPICS}:
        raise Refusal(f"there is no topic {topic[:50]!r}; {eqd.suggest(topic, TOPICS)}")
    return Reply(stream=partial(add_subscriber, call, {first, *more}))


@command("meters", "print levels and loudness; they are measured until five seconds after the last look")
async def print_meters(call: Call) -> Reply:
    from ..effects._meter import silence  # here, since most daemons never need it

    state = call.state
    state.watched_until = max(state.watched_until, time.monotonic() + LINGER_S)
    call.daemon.wake()
    await call.daemon.until(lambda: not state.report.get("running") or (state.meter and state.meter.full), 2)
    reading = state.meter.reading if state.meter else silence(state.plan)
    return Reply(reading, [f"{key}: {text}" for key, text in flatten(reading)])
