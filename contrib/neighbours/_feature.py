"""Neither kind of neighbour is ever moved."""

import eqd
from eqd import Equalizer, Node, Target

from ..common.graph import graph_of
from .combined import Branches, is_spare_branch
from .exclusive import Knocker, knock, step_aside


class Neighbours(eqd.Feature):
    def __init__(self) -> None:
        self.knocker: Knocker | None = None
        self.branches = Branches()

    def steer(self, daemon: Equalizer) -> None:
        step_aside(daemon)

    def route(self, daemon: Equalizer, stream: Node, target: Target) -> Target:
        if graph_of(daemon).wants_device_alone(stream) or is_spare_branch(daemon, stream):
            return Target()
        return target

    def wire(self, daemon: Equalizer) -> None:
        self.branches.wire(daemon)
        self.knocker = knock(daemon, self.knocker)


FEATURE = Neighbours()
