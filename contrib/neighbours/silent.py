"""Streams that play nothing, and are only there to make WirePlumber do something."""

from collections.abc import Mapping
from ctypes import byref, c_char_p

import eqd

PW_STREAM_FLAG_INACTIVE = 2


class SilentStream:
    def __init__(self, graph: eqd.Graph, name: str, props: Mapping[str, object], flags: int = 0) -> None:
        self.graph = graph
        self.registry = graph.registry
        own = {"node.name": name, "media.class": "Stream/Output/Audio", "state.restore-props": False}
        self.handle = graph.pw.pw_stream_new(graph.core, b"eqd", eqd.new_props({**own, **props}))
        offer = c_char_p(eqd.format_pod(eqd.STEREO))
        flags |= PW_STREAM_FLAG_INACTIVE
        graph.pw.pw_stream_connect(self.handle, eqd.SPA_DIRECTION_OUTPUT, eqd.PW_ID_ANY, flags, byref(offer), 1)

    @property
    def is_gone(self) -> bool:
        """It goes with the connection."""
        return not self.graph.core or self.registry is not self.graph.registry

    def close(self) -> None:
        if not self.is_gone:
            self.graph.pw.pw_stream_destroy(self.handle)
