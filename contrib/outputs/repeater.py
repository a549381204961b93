"""A further output of a chain, in the audio process. It plays what the first one has just played."""

from dataclasses import dataclass, field

import eqd
from eqd import Array


def repeater_name(bus: str, index: int) -> str:
    return f"{eqd.output_name(bus)}{index + 1}"


@dataclass
class Repeater(eqd.Tap):
    index: int  # in the plan's targets
    is_open: bool = field(default=False, compare=False)

    def open(self, player: eqd.Player) -> None:
        plan = player.chain.plan
        self.player = player
        self.played = player.nothing
        props = eqd.output_props(repeater_name(plan.bus, self.index), plan.targets[self.index :])
        self.stream = eqd.Stream(player, eqd.SPA_DIRECTION_OUTPUT, props)
        self.stream.connect(eqd.PW_STREAM_FLAG_TRIGGER, self.on_process)
        self.is_open = True

    def follow(self, runner: eqd.Runner) -> None:
        assert isinstance(runner, eqd.Player)
        if not self.is_open:
            self.open(runner)
        runner.pw.pw_stream_set_active(self.stream.handle, runner.chain.plan.awake)

    def hear(self, source: Array, target: Array) -> None:
        self.played = target
        if self.stream.streaming:  # PipeWire 0.3 would run one that is still being set up, and crash
            self.player.pw.pw_stream_trigger_process(self.stream.handle)

    def on_process(self, _data: int) -> None:
        given = self.stream.buffers.get(self.player.dequeue(self.stream.handle))
        if not given:
            return
        size = min(self.played.nbytes, given.size)
        given[0, size][...] = self.played[:, : size // given.chunk.stride]
        given.chunk.offset = 0
        given.chunk.size = size
        self.player.queue(self.stream.handle, given.handle)

    def close(self) -> None:
        self.player.pw.pw_stream_set_active(self.stream.handle, False)  # returns once the callback has let go of us
        self.player.pw.pw_stream_destroy(self.stream.handle)
