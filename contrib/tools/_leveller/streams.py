"""The leveller's own nodes in the graph."""

import ctypes
import itertools
import os
from collections.abc import Mapping
from ctypes import c_char_p, c_uint32, c_void_p

import numpy as np

import eqd

FORMAT, BUFFERS = 4, 5  # ids of SPA params
AUDIO_RATE, AUDIO_CHANNELS, AUDIO_POSITIONS = 0x10003, 0x10004, 0x10005  # keys of FORMAT
LAYOUTS, AUX_0 = {1: "MONO", 4: "FL FR RL RR"}, 0x1000
AUTOCONNECT, MAP_BUFFERS = 1, 4
SERIALS = itertools.count()


class OwnStream:
    """A pw_stream of interleaved floats. Its callbacks run in the main loop, so the graph never waits for Python."""

    def __init__(self, connection: eqd.Connection, props: Mapping[str, object], flags: int, channels: int = 0) -> None:
        """Without a number of channels, it takes those of whatever it is linked to."""
        self.pw, self.name = connection.pw, f"eqd.leveller.{os.getpid()}.{next(SERIALS)}"
        self.pointer = self.pw.pw_stream_new(
            connection.core, b"eqd leveller", eqd.new_props({**props, "node.name": self.name})
        )
        self.hook = (c_void_p * 8)()
        self.events = eqd.event_table(
            None, None, None, None, (self.on_param, c_uint32, c_void_p), None, None, (self.on_process,)
        )
        self.pw.pw_stream_add_listener(self.pointer, self.hook, self.events[0], None)
        audio: eqd.Pod = {1: ("I", 1), 2: ("I", 1), 0x10001: ("I", 0x11B)}
        if channels:
            names = LAYOUTS.get(channels, "FL FR FC LFE RL RR SL SR").split()
            positions = [*(eqd.POSITIONS[name] for name in names), *range(AUX_0, AUX_0 + channels)][:channels]
            audio |= {AUDIO_RATE: ("i", 48000), AUDIO_CHANNELS: ("i", channels), AUDIO_POSITIONS: ("I", positions)}
        offer = eqd.build_pod(0x40003, eqd.ENUM_FORMAT, audio)
        plays = props["media.class"] == "Stream/Output/Audio"
        self.pw.pw_stream_connect(self.pointer, plays, 0xFFFFFFFF, flags, (c_char_p * 1)(offer), 1)

    def on_param(self, _data: int, param: int, address: int | None) -> None:
        pass

    def on_process(self, _data: int) -> None:
        pass

    def close(self) -> None:
        self.pw.pw_stream_destroy(self.pointer)


class Tap(OwnStream):
    """Listens to an application's stream beside its sink, wherever that is, and with its channels as they are."""

    def __init__(self, connection: eqd.Connection, node: eqd.Node) -> None:
        self.channels, self.blocks = 0, list[bytes]()
        quick = ctypes.PyDLL("libpipewire-0.3.so.0")
        self.dequeue, self.queue = quick.pw_stream_dequeue_buffer, quick.pw_stream_queue_buffer
        self.dequeue.restype, self.dequeue.argtypes, self.queue.argtypes = c_void_p, [c_void_p], [c_void_p, c_void_p]
        super().__init__(
            connection,
            {
                "media.class": "Stream/Input/Audio",
                "application.name": "eqd leveller",
                "target.object": node["object.serial"],
                "stream.monitor": True,
                "node.passive": True,
                # When the application goes, WirePlumber must not offer the microphone in its place.
                "node.dont-reconnect": True,
                "node.dont-fallback": True,
                "node.dont-move": True,
                "resample.disable": True,
                "state.restore-props": False,
                "state.restore-target": False,
            },
            AUTOCONNECT | MAP_BUFFERS,
        )

    def on_param(self, _data: int, param: int, address: int | None) -> None:
        if param == FORMAT and address:
            self.channels, self.blocks = channel_count(address), []
            spares = eqd.build_pod(0x40004, BUFFERS, {1: ("i", 16)})  # to last while the main loop is busy
            self.pw.pw_stream_update_params(self.pointer, (c_char_p * 1)(spares), 1)

    def on_process(self, _data: int) -> None:
        while buffer := self.dequeue(self.pointer):
            *_, capacity, samples, chunk = eqd.unpack("IIqIIPP", eqd.unpack("IIPP", eqd.unpack("P", buffer)[0])[3])
            offset, size = eqd.unpack("II", chunk)
            if samples and self.channels and offset + size <= capacity:
                self.blocks.append(ctypes.string_at(samples + offset, size - size % (4 * self.channels)))
            self.queue(self.pointer, buffer)

    def measure(self) -> tuple[float, float] | None:
        """The peak and the mean square since the last call, on the loudest channel; None if nothing came."""
        data, self.blocks = b"".join(self.blocks), []
        if not data:
            return None
        frames = np.nan_to_num(np.frombuffer(data, np.float32).astype(float), posinf=0, neginf=0)
        frames = frames.reshape(-1, self.channels)
        return float(np.abs(frames).max()), float(np.einsum("fc,fc->c", frames, frames).max()) / len(frames)


def channel_count(address: int) -> int:
    """Of a negotiated format, in which a value may still be wrapped in a choice of one."""
    at, end = address + 16, address + 8 + eqd.unpack("I", address)[0]
    while at < end:
        key, _, size, kind = eqd.unpack("4I", at)
        if key == AUDIO_CHANNELS:
            return int(eqd.unpack("i", at + 16 + (16 if kind == 19 else 0))[0])
        at += 16 + size + -size % 8
    return 0
