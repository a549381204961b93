"""The microphone's process, which the daemon runs while there is a bus "mic"."""

import argparse
import os
import select
from contextlib import suppress

import eqd

from ..common.graph import DetailedGraph
from .microphone import Microphone
from .source import Source

ORDERS_FD = 0


class Process(DetailedGraph):
    def __init__(self) -> None:
        super().__init__()
        self.microphone: Microphone | None = None
        self.news = select.poll()
        for fd in (ORDERS_FD, self.fd):
            self.news.register(fd, select.POLLIN)

    def open_runner(self, plan: eqd.Plan) -> Microphone:
        """The same one again after a restart of WirePlumber, since its filter lasts as long as the process."""
        if self.microphone:
            self.microphone.update(plan)
        else:
            self.microphone = Microphone(plan)
        return self.microphone

    def dispatch(self) -> None:
        """Until the next order. If the orders end, serve_plans() would exit before we could clear up."""
        orders = 0
        while not orders:
            super().dispatch()
            if self.microphone:
                with suppress(ProcessLookupError):  # the daemon, to which it tells its news
                    self.microphone.follow(self)
            if self.lost:
                return
            orders = dict(self.news.poll()).get(ORDERS_FD, 0)
        if orders & select.POLLHUP and self.core:  # the daemon has been killed
            Source(self).leave()


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="eqd --tool mic", description="The process for the microphone's chain.")
    parser.parse_args(argv)
    if "EQD_PARENT" not in os.environ:
        parser.error("only the daemon runs this; eqctl bus add mic switches the microphone's chain on")
    eqd.die_with_parent(0)  # no signal: the end of its orders tells it, and it has to clear up first
    process = Process()
    eqd.serve_plans(process, process.open_runner)
