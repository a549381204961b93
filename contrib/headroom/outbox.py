"""The events that wait for one client."""

import asyncio
import socket
from collections import Counter, deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from .frames import event_frame

TOPICS = ("meters", "profile", "routing", "daemon")
SEND_BUFFER_BYTES = 8192  # small, so that what a slow client has missed is counted, not left to age in the kernel


class Outbox:
    """One queue in order of publication, in which each topic has only so much room."""

    def __init__(self, writer: asyncio.StreamWriter) -> None:
        self.writer = writer
        self.topics: set[str] = set()
        self.queue: deque[tuple[str, str, dict[str, Any]]] = deque()
        self.queued: Counter[str] = Counter()
        self.lost: Counter[str] = Counter()
        self.notices: dict[str, dict[str, Any]] = {}  # by topic: the overflow that still waits
        self.filled = asyncio.Event()
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        writer.transport.set_write_buffer_limits(0)

    def offer(self, topic: str, event: str, data: dict[str, Any], room: Mapping[str, int]) -> None:
        if topic not in self.topics:
            return
        if self.queued[topic] < room[topic]:
            self.put(topic, event, data)
            return
        if topic not in self.notices:
            if self.queued["daemon"] >= room["daemon"]:  # the loss cannot be told, and must not go untold
                self.writer.transport.abort()
                return
            self.notices[topic] = {"lost_topic": topic, "lost": 0}
            self.put("daemon", "overflow", self.notices[topic])
        self.lost[topic] += 1
        self.notices[topic].update(lost=self.notices[topic]["lost"] + 1, total_lost=self.lost[topic])

    def put(self, topic: str, event: str, data: dict[str, Any]) -> None:
        self.queue.append((topic, event, data))
        self.queued[topic] += 1
        self.flush()

    def flush(self) -> None:
        """Send as much as the socket takes now. Only a client that is behind ever has a queue."""
        while self.queue and not self.writer.is_closing() and not self.writer.transport.get_write_buffer_size():
            topic, event, data = self.queue.popleft()
            self.queued[topic] -= 1
            if event == "overflow":
                del self.notices[data["lost_topic"]]
            if topic in self.topics or event == "overflow":
                self.writer.write(event_frame(topic, event, data))
        if self.queue:
            self.filled.set()

    async def deliver(self) -> None:
        with suppress(OSError):
            while await self.filled.wait() and not self.writer.is_closing():
                self.filled.clear()
                await self.writer.drain()
                self.flush()
