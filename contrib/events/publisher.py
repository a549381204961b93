"""Sending events to subscribers, none of whom can hold up the daemon."""

import asyncio
import json
import shlex
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import eqd
from eqd import Call, Equalizer

from ..common.text import flatten
from .source import find_sources

MAX_QUEUE_BYTES = 65536


class Subscriber:
    def __init__(self, writer: asyncio.StreamWriter, call: Call) -> None:
        self.writer = writer
        self.call = call  # the last subscribe, whose --json and --bus count
        self.topics: set[str] = set()
        self.lost = 0  # events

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
            lost = self.lost
            self.lost = 0
            self.send("daemon", {"event": "overflow", "lost": lost})


class Publisher(eqd.Feature):
    """One of the daemon's features for as long as anyone subscribes."""

    def __init__(self, daemon: Equalizer) -> None:
        self.daemon = daemon
        self.subscribers: dict[asyncio.StreamWriter, Subscriber] = {}
        self.sources = [(topic, source(daemon)) for topic, source in find_sources()]
        self.notice(daemon, "")

    def notice(self, daemon: Equalizer, problem: str) -> None:
        for topic, source in self.sources:
            audience = [each for each in self.subscribers.values() if topic in each.topics]
            source.watch({each.call.bus for each in audience})
            for bus, data in source.events(problem):
                for each in audience:
                    if bus == each.call.bus or not source.FOR_ONE_BUS:
                        each.send(topic, {"bus": bus, **data} if bus else data)

    def add(self, call: Call, topics: set[str], writer: asyncio.StreamWriter) -> None:
        if writer not in self.subscribers:
            self.subscribers[writer] = Subscriber(writer, call)
            eqd.start_task(self.see_off(writer))
        self.subscribers[writer].call = call
        self.subscribers[writer].topics |= topics
        self.notice(self.daemon, "")

    async def see_off(self, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError):
            await writer.wait_closed()
        del self.subscribers[writer]
        self.notice(self.daemon, "")
        if not self.subscribers:
            self.daemon.features.remove(self)


def add_subscriber(call: Call, topics: set[str], writer: asyncio.StreamWriter) -> None:
    features = call.daemon.features
    publisher = next((each for each in features if isinstance(each, Publisher)), None)
    if not publisher:
        publisher = Publisher(call.daemon)
        features.append(publisher)
    publisher.add(call, topics, writer)
