"""An exclusive stream is never moved, and a spare branch is moved to where nobody hears it."""

import eqd
from eqd import Equalizer, Node, Target

from ..common.graph import graph_of
from ..common.hidden import HiddenSinks
from .combined import is_spare_branch
from .exclusive import Knocker, knock, step_aside

VOID = "void.eqd"


class Neighbours(eqd.Feature):
    def __init__(self) -> None:
        self.knocker: Knocker | None = None
        self.hidden: HiddenSinks | None = None

    def steer(self, daemon: Equalizer) -> None:
        step_aside(daemon)

    def route(self, daemon: Equalizer, stream: Node, target: Target) -> Target:
        graph = graph_of(daemon)
        if graph.wants_device_alone(stream):
            return Target()
        if not is_spare_branch(daemon, stream):
            return target
        if not self.hidden or self.hidden.is_stale:
            self.hidden = HiddenSinks(graph)
        self.hidden.keep(VOID)
        return Target(VOID, "eqd")

    def wire(self, daemon: Equalizer) -> None:
        self.knocker = knock(daemon, self.knocker)


FEATURE = Neighbours()
