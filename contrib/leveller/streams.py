"""The leveller's own nodes in the graph."""

import ctypes
import itertools
import os
from collections.abc import Mapping
from ctypes import byref, c_char_p, c_void_p, sizeof

import numpy as np

import eqd

from ..common.pods import Id, Pod, build_pod, read_pod

SPA_PARAM_Format = 4
SPA_FORMAT_AUDIO_rate = 0x10003
SPA_AUDIO_CHANNEL_AUX0 = 0x1000
SPA_TYPE_OBJECT_ParamBuffers = 0x40004
SPA_PARAM_Buffers = 5
SPA_PARAM_BUFFERS_buffers = 1

LAYOUTS = {1: "MONO", 4: "FL FR RL RR"}  # with any other number of channels, the first of 7.1's
SPARE_BUFFERS = 16  # to last while the main loop is busy
SERIALS = itertools.count()


def offer(channels: int) -> bytes:
    """Interleaved floats. Without a number of channels, a stream takes those of whatever it is linked to."""
    audio: Pod = {
        eqd.SPA_FORMAT_mediaType: Id(eqd.SPA_MEDIA_TYPE_audio),
        eqd.SPA_FORMAT_mediaSubtype: Id(eqd.SPA_MEDIA_SUBTYPE_raw),
        eqd.SPA_FORMAT_AUDIO_format: Id(eqd.SPA_AUDIO_FORMAT_F32_LE),
    }
    if channels:
        positions = [eqd.POSITIONS[name] for name in LAYOUTS.get(channels, "FL FR FC LFE RL RR SL SR").split()]
        positions += range(SPA_AUDIO_CHANNEL_AUX0, SPA_AUDIO_CHANNEL_AUX0 + channels)
        audio[SPA_FORMAT_AUDIO_rate] = 48000
        audio[eqd.SPA_FORMAT_AUDIO_channels] = channels
        audio[eqd.SPA_FORMAT_AUDIO_position] = list(map(Id, positions[:channels]))
    return build_pod(eqd.SPA_TYPE_OBJECT_Format, eqd.SPA_PARAM_EnumFormat, audio)


class OwnStream:
    """A pw_stream of interleaved floats. Its callbacks run in the main loop, so the graph never waits for Python."""

    def __init__(self, connection: eqd.Connection, props: Mapping[str, object], flags: int, channels: int = 0) -> None:
        self.pw = connection.pw
        self.name = f"eqd.leveller.{os.getpid()}.{next(SERIALS)}"
        all_props = eqd.new_props({**props, "node.name": self.name})
        self.handle = self.pw.pw_stream_new(connection.core, b"eqd leveller", all_props)
        self.hook = eqd.SpaHook()
        self.events = eqd.listener(eqd.PwStreamEvents, param_changed=self.on_param, process=self.on_process)
        self.pw.pw_stream_add_listener(self.handle, self.hook, self.events, None)
        plays = props["media.class"] == "Stream/Output/Audio"
        direction = eqd.SPA_DIRECTION_OUTPUT if plays else eqd.SPA_DIRECTION_INPUT
        self.pw.pw_stream_connect(self.handle, direction, eqd.PW_ID_ANY, flags, byref(c_char_p(offer(channels))), 1)

    def on_param(self, _data: int, param: int, address: int | None) -> None:
        pass

    def on_process(self, _data: int) -> None:
        pass

    def close(self) -> None:
        self.pw.pw_stream_destroy(self.handle)


class Tap(OwnStream):
    """Listens to an application's stream beside its sink, wherever that is, and with its channels as they are."""

    def __init__(self, connection: eqd.Connection, node: eqd.Node) -> None:
        self.channels = 0
        self.blocks: list[bytes] = []
        quick = ctypes.PyDLL(eqd.LIBRARY)
        self.dequeue = quick.pw_stream_dequeue_buffer
        self.dequeue.restype = c_void_p
        self.dequeue.argtypes = [c_void_p]
        self.queue = quick.pw_stream_queue_buffer
        self.queue.argtypes = [c_void_p, c_void_p]
        props = {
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
        }
        super().__init__(connection, props, eqd.PW_STREAM_FLAG_AUTOCONNECT | eqd.PW_STREAM_FLAG_MAP_BUFFERS)

    def on_param(self, _data: int, param: int, address: int | None) -> None:
        if param == SPA_PARAM_Format and address:
            self.channels = read_pod(address).get(eqd.SPA_FORMAT_AUDIO_channels, 0)
            self.blocks = []
            spares = {SPA_PARAM_BUFFERS_buffers: SPARE_BUFFERS}
            pod = build_pod(SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers, spares)
            self.pw.pw_stream_update_params(self.handle, byref(c_char_p(pod)), 1)

    def on_process(self, _data: int) -> None:
        frame_bytes = self.channels * sizeof(ctypes.c_float)
        while buffer := self.dequeue(self.handle):
            data = eqd.data_of(buffer)
            chunk = data.chunk.contents
            if data.data and frame_bytes and chunk.offset + chunk.size <= data.maxsize:
                self.blocks.append(ctypes.string_at(data.data + chunk.offset, chunk.size - chunk.size % frame_bytes))
            self.queue(self.handle, buffer)

    def measure(self) -> tuple[float, float] | None:
        """The peak and the mean square since the last call, on the loudest channel; None if nothing came."""
        data = b"".join(self.blocks)
        self.blocks = []
        if not data:
            return None
        frames = np.nan_to_num(np.frombuffer(data, np.float32).astype(float), posinf=0, neginf=0)
        frames = frames.reshape(-1, self.channels)
        return float(np.abs(frames).max()), float(np.einsum("fc,fc->c", frames, frames).max()) / len(frames)
