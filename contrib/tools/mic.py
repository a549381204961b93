"""The microphone's process, which the daemon runs while there is a bus "mic". See docs/microphone.md.

pipewire_filtertools keeps its source running, so it is started for the first recorder and ended after the last.
"""

from __future__ import annotations

import argparse
import os
import signal
import time
from ctypes import c_int, c_uint32
from typing import Any

import eqd
from eqd import Node, Plan, Refusal

from ._mic.filtertools import Session, library
from ._mic.patchbay import Patchbay
from ._mic.routing import INPUT, MOVED, SOURCE, choose_microphone, follows_default, listeners, remembered_source

PAUSE_S = 1.5  # a recorder also stops for a moment while it is being moved


class Microphone(eqd.Runner):
    def __init__(self, graph: Patchbay, plan: Plan) -> None:
        super().__init__(plan)
        self.graph, self.notes, self.last_name, self.heard_at = graph, list[str](), "", 0.0
        self.session: Session | None = None
        self.started = self.fed = False  # whether the session's nodes have appeared, and been linked to the microphone
        self.failure, self.failed_for = "", set[str]()  # why it did not open, and for which recorders
        try:
            library()
            self.missing = ""
        except Refusal as error:
            self.missing = str(error)

    def report(self) -> dict[str, Any]:
        return super().report() | {"notes": self.notes}

    def steer(self) -> None:
        """Bring the session and the recorders in line with the graph."""
        graph = self.graph
        ours = {node.name: node for node in graph.nodes.values() if node.name in (INPUT, SOURCE)}
        microphone, streams = choose_microphone(graph, self.last_name), graph.of_class("Stream/Input/Audio")
        followers = [stream for stream in streams if microphone and follows_default(stream, graph, microphone)]
        recorders = listeners(graph, followers) if microphone and not self.missing else []
        serials, active = {node["object.serial"] for node in recorders}, any(node.running for node in recorders)
        self.heard_at = time.monotonic() if active else self.heard_at
        wanted = bool(recorders) and time.monotonic() - self.heard_at < PAUSE_S
        self.started |= bool(self.session and ours)

        if self.session and self.session.result < 0:
            self.failure = f"pipewire_filtertools could not open the microphone (error code {self.session.result})"
            self.failed_for = serials
            self.close()
        elif self.started and (not wanted or (self.fed and len(ours) < 2)):  # anyone may destroy a node
            self.close()
        elif not self.session and active and not serials <= self.failed_for and not ours:  # it finds its nodes by name
            self.failure = ""
            self.set_running(True)
            self.session = Session(self, eqd.nudge)

        channels = graph.feed_filter(microphone.name if self.session and microphone else "")
        if self.session and microphone and INPUT in ours:
            self.last_name = microphone.name
            graph.set_target(ours[INPUT].id, "eqd", microphone.name)  # alone, it would follow the default anywhere
            self.session.weight = 1 / channels if channels else 0
            self.fed |= bool(channels) and SOURCE in ours
        self.move(followers if self.fed else [])
        self.tell(self.missing or self.failure, "" if microphone else self.why_no_microphone())

    def move(self, followers: list[Node]) -> None:
        """Send these to our source, and let go of all others."""
        for stream in self.graph.of_class("Stream/Input/Audio"):
            if stream in followers:
                self.graph.set_target(stream.id, *MOVED)
            elif self.graph.target(stream.id) == MOVED:
                # If our move got in before the user's, WirePlumber has forgotten theirs, and learns it from a serial.
                chosen = remembered_source(stream, self.graph)
                self.graph.set_target(stream.id, *(("Spa:Id", chosen["object.serial"]) if chosen else ("", "")))

    def why_no_microphone(self) -> str:
        if any(node.name == self.graph.default("source") for node in self.graph.nodes.values() if node.name != SOURCE):
            return f"no microphone: the default source is the monitor of {self.graph.default('source')}"
        return "no microphone: there is no default source"

    def tell(self, *notes: str) -> None:
        if (new := list(filter(None, notes))) != self.notes:
            self.notes = new
            eqd.nudge()

    def release(self) -> None:
        """Send the recorders home while our source still exists."""
        self.move([])
        self.graph.roundtrip()

    def close(self) -> None:
        self.release()
        if self.session:
            self.session.close()
        self.session, self.started, self.fed = None, False, False
        self.set_running(False)


class Process:
    def __init__(self) -> None:
        self.graph, self.stopping = Patchbay(), False
        self.microphone: Microphone | None = None

    def open_bus(self, plan: Plan) -> Microphone:
        self.microphone = Microphone(self.graph, plan)
        return self.microphone

    def on_signal(self, *_details: object) -> None:
        """This may run inside a callback of the graph, so it only asks for a reply, which wakes the main loop."""
        self.stopping = True
        if not self.graph.core:
            os._exit(0)
        eqd.method(self.graph.core, 3, c_int, c_uint32, c_int)(0, 0)  # sync

    def after_news(self) -> None:
        if self.microphone and not self.stopping:
            self.microphone.steer()
        if self.stopping:
            if self.microphone:
                self.microphone.release()
            os._exit(0)  # the data thread must not call into an interpreter that is shutting down


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="eqd --tool mic", description="The process for the microphone's chain.")
    parser.parse_args(argv)
    if "EQD_PARENT" not in os.environ:
        parser.error("only the daemon runs this; eqctl bus add mic switches the microphone's chain on")
    process = Process()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, process.on_signal)
    eqd.serve_plans(process.graph, process.open_bus, process.after_news)
    return 0
