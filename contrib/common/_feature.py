"""What holds as soon as there is a contrib/: the folders' commands and tools, a fuller graph and a fuller status."""

import os
import time
from collections.abc import Callable, Iterator

import eqd
from eqd import Call, Equalizer, Problem, Report, Settings

from . import programs
from .graph import DetailedGraph, graph_of
from .keys import inserted

MAX_SECTION_CHARACTERS = 3000  # with more, a line of the saved file could be too long to be read back


class Common(eqd.Feature):
    def problems(self, settings: Settings) -> Iterator[Problem]:
        for place, given in settings.sections.items():
            if place.kind != "band" and len(ascii([place.name, *given.values()])) > MAX_SECTION_CHARACTERS:
                yield place._replace(name=place.name[:50]), "it holds too much text"

    def start(self, daemon: Equalizer) -> None:
        daemon.graph = DetailedGraph()
        self.started_at = time.monotonic()

    def load_commands(self) -> None:
        programs.load_commands()

    def find_tool(self, name: str) -> Callable[[list[str]], int]:
        main = programs.load_tool(name).main
        return lambda argv: int(main(argv) or 0)

    def status(self, call: Call, status: Report) -> Report:
        lane = call.state
        graph = graph_of(call.daemon)
        sink = graph.named(eqd.sink_name(call.bus))
        status = inserted(
            status,
            after="realtime",
            delay_frames=lane.plan.delay,
            preamp_db=round(lane.curve.gain_db, 2) + 0.0,
            peak_db=round(eqd.peak_db(lane.curve), 2) + 0.0,
            volume=call.settings.get(eqd.eq(call.bus), "volume"),
            mute=call.settings.get(eqd.eq(call.bus), "mute"),
        )
        return inserted(
            status,
            after="bypass",
            config=str(call.daemon.config),
            config_error=call.daemon.config_error or None,
            version=eqd.VERSION,
            pipewire=graph.version if graph.core else None,
            pid=os.getpid(),
            sink_id=sink.id if sink.ours else None,
            uptime_s=int(time.monotonic() - self.started_at),
        )


FEATURE = Common()
