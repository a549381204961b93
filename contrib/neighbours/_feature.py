"""An exclusive stream is never moved, a spare branch plays to nothing, and no stream plays twice."""

import eqd
from eqd import Equalizer, Node, Target

from ..common.graph import graph_of
from .combined import is_spare_branch
from .doubled import cut_second_links
from .exclusive import Knocker, knock, step_aside
from .remembered import Memories
from .stalled import Starter

NOWHERE = Target("nowhere.eqd", "eqd")  # there is no such node


class Neighbours(eqd.Feature):
    def __init__(self) -> None:
        self.knocker: Knocker | None = None
        self.memories = Memories()
        self.starter = Starter()

    def steer(self, daemon: Equalizer) -> None:
        step_aside(daemon)

    def route(self, daemon: Equalizer, stream: Node, target: Target) -> Target:
        if graph_of(daemon).wants_device_alone(stream):
            return Target()
        if not is_spare_branch(daemon, stream):
            cut_second_links(daemon, stream)
            return target
        daemon.graph.cut_links(stream)  # it forbids moves, and so WirePlumber does not link it again
        return NOWHERE

    def wire(self, daemon: Equalizer) -> None:
        self.knocker = knock(daemon, self.knocker)
        self.starter.look(daemon)
        self.memories.before_moves(daemon.graph)

    def notice(self, daemon: Equalizer, problem: str) -> None:
        if daemon.stopping.is_set():
            self.memories.leave(daemon.graph)
        else:
            self.memories.after_moves(daemon)


FEATURE = Neighbours()
