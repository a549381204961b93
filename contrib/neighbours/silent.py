"""Streams that play nothing, and are only there to make WirePlumber do something."""

from collections.abc import Mapping
from ctypes import byref, c_char_p

import eqd

PW_STREAM_FLAG_INACTIVE = 2


class SilentStream:
    """It has a connection of its own: the graph's waits for WirePlumber at times, and WirePlumber for its streams."""

    def __init__(self, graph: eqd.Graph, name: str, props: Mapping[str, object], flags: int = 0) -> None:
        self.pw = graph.pw
        self.core = self.pw.pw_context_connect(graph.context, None, 0)
        if not self.core:  # PipeWire has just gone
            return
        own = {"node.name": name, "media.class": "Stream/Output/Audio", "state.restore-props": False}
        handle = self.pw.pw_stream_new(self.core, b"eqd", eqd.new_props({**own, **props}))
        offer = c_char_p(eqd.format_pod(eqd.STEREO))
        flags |= PW_STREAM_FLAG_INACTIVE
        self.pw.pw_stream_connect(handle, eqd.SPA_DIRECTION_OUTPUT, eqd.PW_ID_ANY, flags, byref(offer), 1)

    def close(self) -> None:
        if self.core:
            self.pw.pw_core_disconnect(self.core)
