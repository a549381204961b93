"""pipewire_filtertools, whose main loop blocks and so gets a thread of its own.

Beside its filter it makes an input and a source, over a second connection. WirePlumber cannot tell that those belong
together, and they end with this process. So package.conf keeps that connection from reaching the server, and the
daemon makes both nodes.
"""

from __future__ import annotations

import ctypes
import importlib
import json
import os
import threading
from ctypes import c_int, c_uint32, c_uint64, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import eqd
from eqd import Array, Refusal

from ..common.extras import how_to_get
from .path import FILTER

REQUIREMENT = "pipewire_filtertools==0.3.0"
# The package asks for one rate and quantum and locks the latter. With these, the recorders' own wishes count.
FILTER_PROPS = {
    "node.lock-quantum": False,
    "node.force-quantum": None,
    "node.latency": None,
    "node.max-latency": None,
    "node.rate": None,
    "node.want-driver": False,  # or PipeWire 1.6 may go on running it with no links
    "node.description": "eqd mic",
    "media.class": "Filter/Audio",  # eqd.Graph follows such a node, and WirePlumber leaves it alone
    "remote.intention": "generic",  # the server, in spite of package.conf
}
AUTO_LINK = False
RATE = 48000  # the package needs these two, and FILTER_PROPS takes them back
QUANTUM = 1024
ON_PROCESS = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_uint32)


class State(ctypes.Structure):
    """The start of struct pfts_data, in the package's context.h. Only its filter can tell the graph's true rate."""

    _fields_ = (
        ("names", c_void_p * 3),
        ("auto_link", ctypes.c_bool),
        ("ids", c_uint32 * 7),
        ("links", c_void_p * 2),
        ("source_serial", c_uint64),
        ("default_name", c_void_p),
        ("default_serial", c_uint64),
        ("loop", c_void_p),
        ("filter", c_void_p),
    )


class Time(ctypes.Structure):
    """struct pw_time, with room for what later releases add."""

    _fields_ = (
        ("now", c_uint64),
        ("rate_numerator", c_uint32),
        ("rate", c_uint32),
        ("ticks", c_uint64),
        ("more", c_uint64 * 32),
    )


@cache
def library() -> Any:
    """The package's C library. Its Python wrapper would drop the result of the main loop."""
    remedy = f"Get it with {how_to_get(REQUIREMENT, 'mic')}, then run eqctl restart"
    try:
        package = importlib.import_module("pipewire_filtertools._pipewire_filtertools")
    except (ImportError, OSError, RuntimeError) as error:
        raise Refusal(
            f"[mic] needs the package pipewire_filtertools ({error}). {remedy}; "
            "without a wheel for this system, that needs a C compiler and PipeWire's headers"
        ) from None
    package.init()
    os.environ["PIPEWIRE_PROPS"] = json.dumps(FILTER_PROPS)
    for name in ("PIPEWIRE_QUANTUM", "PIPEWIRE_LATENCY", "PIPEWIRE_RATE"):  # these would overrule that
        os.environ.pop(name, None)
    eqd.avoid_portal()
    config = "package-rt.conf" if eqd.realtime_is_safe() else "package.conf"
    os.environ["PIPEWIRE_CONFIG_NAME"] = str(Path(__file__).absolute().with_name(config))
    fresh = State.from_address(package.main_loop_new())  # all zero but for the loop, if State still fits
    if not fresh.loop or any(bytes(fresh)[: State.loop.offset]):
        raise Refusal(f"[mic] cannot use this release of pipewire_filtertools. {remedy}")
    return package._lib


class Filter:
    """The package's filter node, for as long as this process lives. It runs only while it is linked."""

    def __init__(self, runner: eqd.Runner) -> None:
        self.runner = runner
        self.library = library()
        self.state = State.from_address(self.library.pfts_main_loop_new())
        self.get_time = ctypes.PyDLL(eqd.LIBRARY).pw_filter_get_time
        self.get_time.restype = c_int
        self.get_time.argtypes = [c_void_p, ctypes.POINTER(Time)]
        self.time = Time()
        self.mean: Array = np.empty((1, 0), np.float32)
        self.weight = 0.0  # of each channel in the sum that the filter gets; an unlinked input holds old samples
        self.views: dict[tuple[int, int], Array] = {}
        threading.Thread(target=self.run, daemon=True).start()

    def run(self) -> None:
        run = self.library.pfts_main_loop_run
        callback = ON_PROCESS(self.on_process)
        address = c_void_p.from_address(ctypes.addressof(callback)).value  # cast() would make a reference cycle
        state = ctypes.addressof(self.state)
        result = run(None, state, FILTER.encode(), AUTO_LINK, RATE, QUANTUM, run.argtypes[-1](address))
        if result < 0:  # or else the package has taken a signal that was meant for the whole process
            eqd.log.warning(f"pipewire_filtertools could not open the microphone (error code {result})")
        os._exit(int(result < 0))

    def view(self, address: int, frames: int) -> Array:
        if (address, frames) not in self.views:
            self.views[address, frames] = np.asarray((ctypes.c_float * frames).from_address(address))[None]
        return self.views[address, frames]

    def on_process(self, _data: int, source: int, target: int, frames: int) -> None:
        self.get_time(self.state.filter, self.time)
        rate = self.time.rate
        if not frames or not rate:
            return
        self.runner.begin_cycle(self.time.ticks, frames, rate)
        if self.mean.shape[1] != frames:  # the chain is quickest on arrays that it has seen before
            self.mean = np.empty((1, frames), np.float32)
        np.multiply(self.view(source, frames), self.weight, self.mean)
        output = self.view(target, frames)
        self.runner.process(self.mean, output, rate)
        for tap in self.runner.taps:
            tap.hear(self.mean, output)
