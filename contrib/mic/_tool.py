"""The microphone's process, which the daemon runs while there is a bus "mic"."""

import argparse
import os
import signal

import eqd

from .microphone import Microphone
from .patchbay import Patchbay


class Process(Patchbay):
    def __init__(self) -> None:
        super().__init__()
        self.stopping = False
        self.reread_is_due = False
        self.microphone: Microphone | None = None

    def open_runner(self, plan: eqd.Plan) -> Microphone:
        self.microphone = Microphone(self, plan)
        return self.microphone

    def on_signal(self, number: int, _frame: object) -> None:
        """This may run inside a callback of the graph, so it only asks for a reply, which wakes the main loop."""
        if number == signal.SIGALRM:
            self.reread_is_due = True
        else:
            self.stopping = True
        if self.core:
            eqd.Core(self.core).sync(eqd.PW_ID_CORE, 0)
        elif self.stopping:
            os._exit(0)

    def dispatch(self) -> None:
        super().dispatch()
        if self.reread_is_due:
            self.reread_is_due = False
            self.read_metadata()
        if self.metadata_is_doubtful:
            self.metadata_is_doubtful = False
            signal.setitimer(signal.ITIMER_REAL, eqd.METADATA_REREAD_S)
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
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGALRM):
        signal.signal(number, process.on_signal)
    eqd.serve_plans(process, process.open_runner)
