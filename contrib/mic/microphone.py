"""Opening the microphone's chain for the first recorder, moving the recorders to it, and closing it after the last.

pipewire_filtertools keeps its source running, which is why it is not left open.
"""

import time

import eqd
from eqd import Node, Plan, Refusal, Report, Target

from .filtertools import Session, library
from .patchbay import Patchbay
from .routing import (
    INPUT,
    MOVED,
    SOURCE,
    choose_microphone,
    default_source,
    follows_default,
    listeners,
    remembered_source,
)

PAUSE_S = 1.5  # a recorder also stops for a moment while it is being moved


def why_no_package() -> str:
    try:
        library()
    except Refusal as error:
        return str(error)
    return ""


class Microphone(eqd.Runner):
    def __init__(self, graph: Patchbay, plan: Plan) -> None:
        super().__init__(plan)
        self.graph = graph
        self.notes: list[str] = []
        self.last_name = ""  # of the microphone
        self.heard_at = 0.0  # when a recorder last ran
        self.session: Session | None = None
        self.started = False  # whether the session's nodes have appeared
        self.fed = False  # whether they have been linked to the microphone
        self.failure = ""  # why it did not open
        self.failed_for: set[str] = set()  # those recorders' serials
        self.missing = why_no_package()
        self.set_taps(plan.taps)

    def report(self) -> Report:
        return super().report() | {"notes": self.notes}

    def steer(self) -> None:
        """Bring the session and the recorders in line with the graph."""
        graph = self.graph
        ours = {node.name: node for node in graph.nodes.values() if node.name in (INPUT, SOURCE)}
        microphone = choose_microphone(graph, self.last_name)
        streams = graph.of_class("Stream/Input/Audio")
        followers = [stream for stream in streams if microphone and follows_default(stream, graph, microphone)]
        self.open_or_close(listeners(graph, followers) if microphone and not self.missing else [], len(ours))

        channels = graph.feed_filter(microphone.name if self.session and microphone else "")
        if self.session and microphone and INPUT in ours:
            self.last_name = microphone.name
            graph.set_target(
                ours[INPUT].id, Target(microphone.name, "eqd")
            )  # alone, it would follow the default anywhere
            self.session.weight = 1 / channels if channels else 0
            self.fed |= bool(channels) and SOURCE in ours
        self.move(followers if self.fed else [])
        self.tell(self.missing or self.failure, "" if microphone else self.why_no_microphone())

    def open_or_close(self, recorders: list[Node], our_nodes: int) -> None:
        serials = {node["object.serial"] for node in recorders}
        active = any(node.id in self.graph.running for node in recorders)
        if active:
            self.heard_at = time.monotonic()
        wanted = recorders and time.monotonic() - self.heard_at < PAUSE_S
        if self.session and our_nodes:
            self.started = True

        if self.session and self.session.result < 0:
            self.failure = f"pipewire_filtertools could not open the microphone (error code {self.session.result})"
            self.failed_for = serials
            self.close()
        elif self.started and (not wanted or (self.fed and our_nodes < 2)):  # anyone may destroy a node
            self.close()
        elif not self.session and active and not serials <= self.failed_for and not our_nodes:  # it finds them by name
            self.failure = ""
            self.set_running(True)
            self.session = Session(self, eqd.nudge)

    def move(self, followers: list[Node]) -> None:
        """Send these to our source, and let go of all others."""
        for stream in self.graph.of_class("Stream/Input/Audio"):
            if stream in followers:
                self.graph.set_target(stream.id, MOVED)
            elif self.graph.target(stream.id) == MOVED:
                # If our move got in before the user's, WirePlumber has forgotten theirs, and learns it from a serial.
                chosen = remembered_source(stream, self.graph)
                self.graph.set_target(stream.id, Target(chosen["object.serial"] if chosen else ""))

    def why_no_microphone(self) -> str:
        name = default_source(self.graph)
        if name != SOURCE and self.graph.named(name).name:
            return f"no microphone: the default source is the monitor of {name}"
        return "no microphone: there is no default source"

    def tell(self, *notes: str) -> None:
        new = list(filter(None, notes))
        if new != self.notes:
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
        self.session = None
        self.started = self.fed = False
        self.set_running(False)
