"""A PipeWire client that stands in for hardware. It runs as a program of its own:

hardware.py card      a sound card whose active port is each line of standard input; Nothing empties its jack
hardware.py slow N    a sink that declares N frames of latency
"""

import ctypes
import select
import struct
import sys
from ctypes import c_char_p, c_int, c_uint32, c_void_p
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))
import eqd
from contrib.common.graph import SPA_PARAM_EnumRoute, SPA_PARAM_Route
from contrib.common.pods import Id, build_pod

connection = eqd.Connection()
assert connection.connect()
pw = connection.pw


def route_pod(param, port):
    route = {1: 0, 2: Id(1), 4: f"analog-output-{port.lower()}", 5: port, 7: Id(1 if port == "Nothing" else 2)}
    route |= {3: 4} if param == SPA_PARAM_Route else {11: [4]}
    return ctypes.create_string_buffer(build_pod(0x40009, param, route))


class Card:
    """An spa_device with one route."""

    def __init__(self):
        self.port, self.serial = "Speakers", 0
        self.thunks = [
            ctypes.CFUNCTYPE(c_int, c_void_p, *types)(function)
            for function, *types in (
                (self.add_listener, c_void_p, c_void_p, c_void_p),
                (self.sync, c_int),
                (self.enum_params, c_int, c_uint32, c_uint32, c_uint32, c_void_p),
                (lambda *_: 0, c_uint32, c_uint32, c_void_p),
            )
        ]
        self.methods = (c_void_p * 5)(None, *(ctypes.cast(thunk, c_void_p) for thunk in self.thunks))
        self.interface = (c_void_p * 4)(None, None, ctypes.addressof(self.methods), None)
        self.props = eqd.new_props({"device.name": "card", "media.class": "Audio/Device"})
        pw.pw_core_export.argtypes = [c_void_p, c_char_p, c_void_p, c_void_p, ctypes.c_size_t]
        pw.pw_core_export(connection.core, b"Spa:Pointer:Interface:Device", self.props, self.interface, 0)

    def emit(self, index, types, *args):
        ctypes.CFUNCTYPE(None, c_void_p, *types)((c_void_p * 3).from_address(self.events)[index])(self.data, *args)

    def announce(self):
        self.serial ^= 1  # flipping this flag says that the param has changed
        params = (c_uint32 * 16)(SPA_PARAM_Route, 2 | self.serial, *[0] * 6, SPA_PARAM_EnumRoute, 2 | self.serial)
        self.emit(1, [c_char_p], struct.pack("IQQPPI", 0, 2 | 4, 0, self.props.value, ctypes.addressof(params), 2))

    def add_listener(self, _self, hook, events, data):
        ctypes.memmove(hook, struct.pack("6P", hook, hook, 0, 0, 0, 0), 48)
        self.events, self.data = events, data
        self.announce()
        return 0

    def sync(self, _self, sequence):
        self.emit(2, [c_int, c_int, c_uint32, c_char_p], sequence, 0, 0, None)
        return 0

    def enum_params(self, _self, sequence, param, start, _count, _filter):
        if param in (SPA_PARAM_Route, SPA_PARAM_EnumRoute) and start == 0:
            pod = route_pod(param, self.port)
            self.emit(
                2,
                [c_int, c_int, c_uint32, c_char_p],
                sequence,
                0,
                1,
                struct.pack("IIIP", param, 0, 1, ctypes.addressof(pod)),
            )
        return 0


if sys.argv[1] == "card":
    card = Card()
else:
    stream = pw.pw_stream_new(
        connection.core, b"slow", eqd.new_props({"node.name": "slow", "media.class": "Audio/Sink"})
    )
    frames = int(sys.argv[2])
    latency = {
        eqd.SPA_PARAM_LATENCY_direction: Id(eqd.SPA_DIRECTION_INPUT),
        eqd.SPA_PARAM_LATENCY_minRate: frames,
        eqd.SPA_PARAM_LATENCY_maxRate: frames,
    }
    pods = eqd.format_pod(["FL", "FR"]), build_pod(0x4000B, eqd.SPA_PARAM_Latency, latency)
    pw.pw_stream_connect(stream, 0, 0xFFFFFFFF, 1 | 4, (c_char_p * 2)(*pods), 2)
while True:
    if sys.argv[1] == "card":
        if sys.stdin in select.select([connection.fd, sys.stdin], [], [])[0]:
            card.port = input()
            card.announce()
    elif not select.select([connection.fd], [], [], 0.2)[0]:  # ports that are set up later start without a latency
        pw.pw_stream_update_params(stream, (c_char_p * 1)(pods[1]), 1)
    connection.dispatch()
