"""The chain in the microphone's process. It runs while the daemon has the microphone linked to the filter."""

import eqd
from eqd import Graph, Plan, Refusal, Report

from .filtertools import Filter
from .path import FILTER


class Microphone(eqd.Runner):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.set_taps(plan.taps)
        self.filter: Filter | None = None
        self.has_appeared = False
        self.notes: list[str] = []
        try:
            self.filter = Filter(self)
        except Refusal as error:
            self.notes = [str(error)]

    def follow(self, graph: Graph) -> None:
        node = graph.named(FILTER)
        if self.has_appeared and not node.ours:  # anyone may destroy a node; the next process makes a new one
            graph.lost = True
        self.has_appeared = node.ours
        channels = sum(end == node.id for _, end in graph.links.values())
        self.set_running(channels > 0)
        if self.filter:
            self.filter.weight = 1 / channels if channels else 0

    def report(self) -> Report:
        return super().report() | {"notes": self.notes}
