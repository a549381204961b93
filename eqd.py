#!/usr/bin/env python3
"""eqd, a system-wide equalizer for PipeWire.

A control process owns the settings and the routing, and designs the filters. It hands finished plans to an audio
process, so that none of its work competes with the audio callback for an interpreter lock. This file alone equalizes;
effects, presets, saved state, events and the less basic commands are loaded from contrib/. Each section uses only those
above it, and the first five touch neither PipeWire nor a socket:

    filters, kernel, chain    what is done to the samples
    settings, files           what the user asked for
    PipeWire, audio process   the ctypes binding, and the streams that run the chain
    routing, equalizer        where the sound goes, and the control process's state
    commands, server, main    how the user reaches it
"""

from __future__ import annotations

import argparse
import asyncio
import ctypes
import difflib
import fcntl
import fnmatch
import gc
import importlib
import inspect
import json
import logging
import math
import os
import pickle
import re
import resource
import select
import shlex
import signal
import socket
import struct
import sys
import threading
import time
import warnings
import zlib
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from ctypes import c_char_p, c_int, c_size_t
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from subprocess import PIPE
from typing import Any, ClassVar, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # read as numpy loads; a pool only adds jitter
import numpy as np

VERSION = "0.1.0"
Array = np.ndarray[Any, np.dtype[Any]]
SELF = Path(__file__).resolve()
CONTRIB = SELF.with_name("eqd_contrib" if SELF.with_name("eqd_contrib").is_dir() else "contrib")  # installed, or not
log = logging.getLogger("eqd")


class Refusal(Exception):
    """Why something cannot be done, in words for the user, with its code on the wire."""

    def __init__(self, message: str, code: str = "INVALID_ARGS") -> None:
        super().__init__(message)
        self.code = code


def contrib(name: str) -> Any:
    """A part of contrib/. None is loaded until a setting or a command asks for it."""
    if not CONTRIB.is_dir():
        raise Refusal(f"that is unknown, or needs {CONTRIB}, which is missing", "UNKNOWN_OP")
    return importlib.import_module(f"{CONTRIB.name}.{name}")


# ---- Filters: from bands to a curve ----------------------------------------------------------------------------------

# The Audio EQ Cookbook's analog prototypes: the factors of s², s and 1, above and then below the fraction bar.
PROTOTYPES: dict[str, Callable[[float, float], tuple[float, ...]]] = {
    "peak": lambda a, q: (1, a / q, 1, 1, 1 / (a * q), 1),
    "lowshelf": lambda a, q: (a, a**1.5 / q, a * a, a, a**0.5 / q, 1),
    "highshelf": lambda a, q: (a * a, a**1.5 / q, a, 1, a**0.5 / q, a),
    "lowpass": lambda a, q: (0, 0, 1, 1, 1 / q, 1),
    "highpass": lambda a, q: (1, 0, 0, 1, 1 / q, 1),
    "bandpass": lambda a, q: (0, 1 / q, 0, 1, 1 / q, 1),
    "notch": lambda a, q: (1, 0, 1, 1, 1 / q, 1),
    "allpass": lambda a, q: (1, -1 / q, 1, 1, 1 / q, 1),
}
GAIN_TYPES = ("peak", "lowshelf", "highshelf")
POSITIONS = {"MONO": 2, "FL": 3, "FR": 4, "FC": 5, "LFE": 6, "SL": 7, "SR": 8, "RC": 11, "RL": 12, "RR": 13}  # SPA ids
SIDES = {"all": tuple(POSITIONS), "left": ("FL", "SL", "RL"), "right": ("FR", "SR", "RR")}


@dataclass(frozen=True)
class Band:
    """One filter. The fields are the keys of a [band] section: Hz, dB, and a `bw` in octaves that overrules `q`."""

    type: str = "peak"
    freq: float = 1000.0
    gain: float = 0.0
    q: float = 0.707
    bw: float = 0.0
    channel: tuple[str, ...] = ("all",)
    enabled: bool = True

    def covers(self, position: str) -> bool:
        return any(position in SIDES.get(name, (name,)) for name in self.channel)

    def acts_on(self, position: str, rate: int) -> bool:
        audible = self.enabled and self.freq < rate / 2 and (self.gain != 0 or self.type not in GAIN_TYPES)
        return audible and self.covers(position)

    def warp(self, rate: int) -> float:
        omega = min(2 * math.pi * self.freq / rate, 3.0)  # capped, since the factor has no bound at Nyquist
        return math.log(2) / 2 * omega / math.sin(omega)  # the cookbook's, between octaves and Q

    def q_at(self, rate: int) -> float:
        return 0.5 / math.sinh(min(self.bw * self.warp(rate), 12)) if self.bw else self.q

    def section(self, rate: int) -> tuple[float, float, float, float, float]:
        """(g, k, n2, n1, n0) of the filter (n2 u² + n1 u + n0) / (u² + k u + 1), where u = (z - 1) / (g (z + 1))."""
        b2, b1, b0, a2, a1, a0 = PROTOTYPES[self.type](10 ** (self.gain / 40), self.q_at(rate))
        pole = math.sqrt(a0 / a2)
        return math.tan(math.pi * self.freq / rate) * pole, a1 * pole / a0, b2 / a2, b1 * pole / a0, b0 / a0


@dataclass(frozen=True)
class Curve:
    """The bands that act on each channel at one rate, and a gain on all of them."""

    rate: int
    channels: tuple[tuple[Band, ...], ...]
    gain_db: float = 0.0

    @classmethod
    def of(cls, bands: Sequence[Band], rate: int, positions: Sequence[str], gain_db: float = 0.0) -> Curve:
        return cls(rate, tuple(tuple(b for b in bands if b.acts_on(p, rate)) for p in positions), gain_db)

    def response_db(self, freqs_hz: Sequence[float] | Array) -> Array:
        """The gain at these frequencies, a row for each channel."""
        rows, warped = {}, np.tan(np.pi * np.asarray(freqs_hz, dtype=float) / self.rate)
        for bands in set(self.channels):
            g, k, n2, n1, n0 = np.array([band.section(self.rate) for band in bands]).reshape(-1, 5).T[:, :, None]
            u2 = (warped / g) ** 2
            power = ((n0 - n2 * u2) ** 2 + n1 * n1 * u2) / ((1 - u2) ** 2 + k * k * u2)
            rows[bands] = 10 * np.log10(np.maximum(power, 1e-20)).sum(axis=0)
        return np.array([rows[bands] + self.gain_db for bands in self.channels])


@lru_cache(64)
def peak_db(curve: Curve) -> float:
    """The curve's highest gain. Narrow peaks fall between grid points, so the flanks of each pole are tried too."""
    g, k, *_ = np.array([band.section(curve.rate) for band in set().union(*curve.channels)]).reshape(-1, 5).T
    flanks = g * np.exp(np.minimum(k, 1) * np.linspace(-1, 1, 21)[:, None])
    freqs_hz = np.append(np.geomspace(0.1, curve.rate * 0.4999, 600), np.arctan(flanks) * curve.rate / np.pi)
    best_hz = freqs_hz[curve.response_db(freqs_hz).max(axis=0).argmax()]
    return float(curve.response_db(np.minimum(best_hz * np.linspace(0.98, 1.02, 201), curve.rate * 0.4999)).max())


# ---- Kernel: a curve as matrix products ------------------------------------------------------------------------------
# A cascade of biquads is one linear system. For a run of samples, [output, next state] is a matrix that depends on the
# curve alone, times [state, samples]. That is exact and adds no delay.

RUN_FRAMES = (64, 8, 1)  # any block is a sum of these
TINY = 1e-100  # added to every matrix entry: no state decays to a subnormal number, and no NaN hides behind a zero


def block_matrices(bands: Sequence[Band], rate: int, gain: float, states: int) -> list[Array]:
    """One channel's matrix for each of RUN_FRAMES."""
    a, b, c, d = np.zeros((states, states)), np.zeros(states), np.zeros(states), 1.0
    a[-1, -1] = 1  # the last state stays 1 unless a sample was not finite
    for index, band in enumerate(bands):
        # Trapezoidal state-variable form: well conditioned at low frequencies, and the states survive a change of gain.
        g, k, n2, n1, n0 = band.section(rate)
        solve = np.array([[1, -g], [g, 1 + g * k]]) / (1 + g * k + g * g)
        feed, tap, own = 2 * g * solve[:, 0], np.dot([n1 - n2 * k, n0 - n2], solve), slice(2 * index, 2 * index + 2)
        a[own], b[own] = feed[:, None] * c, feed * d
        a[own, own] = 2 * solve - np.eye(2)
        through = n2 + g * tap[0]
        c, d = c * through, d * through
        c[own] = tap
    reach, observe, power = b[None], c[None] * gain, a  # rows Aⁿb and cAⁿ, doubled in number until there are enough
    matrices = []
    for frames in reversed(RUN_FRAMES):
        while len(reach) < frames:
            reach, observe = np.vstack([reach, reach @ power.T]), np.vstack([observe, observe @ power])
            power = power @ power
            power[np.abs(power) < TINY] = 0
        impulse = np.concatenate([[d * gain], observe[:-1] @ b])
        convolution = np.tril(impulse[np.arange(frames)[:, None] - np.arange(frames)])
        matrices.append(np.asfortranarray(np.block([[observe, convolution], [power, reach[::-1].T]]) + TINY))
    return matrices[::-1]


class Design:
    """A curve's matrices: one set for all channels if they are alike, else a set for each."""

    def __init__(self, curve: Curve) -> None:
        self.curve, self.states = curve, 2 * max(map(len, curve.channels)) + 1
        gain = 10 ** (curve.gain_db / 20)
        sets = {bands: block_matrices(bands, curve.rate, gain, self.states) for bands in set(curve.channels)}
        self.groups = [
            (slice(n, n + 1 if len(sets) > 1 else None), sets[bands])
            for n, bands in enumerate(curve.channels)
            if len(sets) > 1 or not n
        ]
        # A state is worth handing on to a band of the same type within about an octave of frequency and of Q.
        self.kinds = [
            [f"{band.type} {math.log2(band.freq):.0f} {math.log2(band.q_at(curve.rate)):.0f}" for band in bands]
            for bands in curve.channels
        ]


class Effect:
    """A step of the chain, and the whole interface for effects: see docs/effects.md."""

    PARAMS: ClassVar[Mapping[str, Param]] = {}
    delay = 0  # frames by which the output lags; final once __init__ returns

    def __init__(self, rate: int, channels: tuple[str, ...], values: Mapping[str, Any]) -> None:
        """Check and design, in the control process. The object is then pickled to the audio process."""

    def open(self) -> None:
        """Acquire what cannot be pickled: in the audio process, outside the callback."""

    def inherit(self, old: Any) -> None:
        """Take over levels, but never samples, from the instance that this one replaces. Runs in the callback."""

    def process(self, block: Array) -> None:
        """Change `block` in place: float64, a row for each channel, 1 to 16384 frames. Runs in the callback."""

    def meters(self) -> dict[str, float]:
        return {}


class Filter(Effect):
    """Runs a design. It is fastest when it is handed the same few arrays again and again."""

    def __init__(self, design: Design) -> None:
        self.design, self.state = design, np.zeros((design.states, len(design.kinds)))
        self.state[-1] = 1
        self.layouts: dict[tuple[int, int], list[tuple[Any, ...]]] = {}

    def inherit(self, old: Filter) -> None:
        for state, old_state, kinds, old_kinds in zip(self.state.T, old.state.T, self.design.kinds, old.design.kinds):
            pairs = defaultdict(list)
            for kind, pair in zip(old_kinds, old_state[:-1].reshape(-1, 2).tolist()):
                pairs[kind].append(pair)
            state[: 2 * len(kinds)] = [x for kind in kinds for x in (pairs[kind].pop(0) if pairs[kind] else (0, 0))]

    def lay_out(self, source: Array, target: Array) -> Iterator[tuple[Any, ...]]:
        """Make every view that these arrays need, so that run() is only copies and products."""
        for channels, matrices in self.design.groups:
            state, done = self.state[:, channels], 0
            for frames, matrix in zip(RUN_FRAMES, matrices):
                if count := (source.shape[1] - done) // frames:
                    span, done = slice(done, done + count * frames), done + count * frames
                    given, wanted = (each[channels, span].T.reshape(count, frames, -1) for each in (source, target))
                    # A row is [output of the run before, state, samples]: each product lands where the next reads.
                    rows = np.zeros((count + 1, frames + len(state) + frames, state.shape[1]))
                    steps, states = list(zip(rows[:-1, frames:], rows[1:, :-frames])), rows[:, frames:-frames]
                    yield (
                        given,
                        rows[:-1, -frames:],
                        state,
                        states[0],
                        matrix.dot,
                        steps,
                        states[-1, -1].data,
                        states[-1],
                        rows[1:, :frames],
                        wanted,
                        (source, target),
                    )  # held, so their ids stay theirs

    def run(self, source: Array, target: Array) -> None:
        if (layout := self.layouts.get((id(source), id(target)))) is None:
            self.layouts = self.layouts if len(self.layouts) < 8 else {}
            layout = self.layouts[id(source), id(target)] = list(self.lay_out(source, target))
        for given, inputs, state, first_state, dot, steps, ones, last_state, outputs, wanted, _ in layout:
            inputs[...], first_state[...] = given, state
            for _attempt in (1, 2):
                for row, next_row in steps:
                    dot(row, next_row)
                if sum(ones) == len(ones):
                    break
                for numbers in (inputs, first_state):  # what was not a number counts as silence
                    numbers[~(np.abs(numbers) < 1e100)] = 0
                first_state[-1] = 1
            wanted[...], state[...] = outputs, last_state

    def process(self, block: Array) -> None:
        self.run(block, block)


# ---- Chain: the filter, the effects and the volume, each faded when it changes ---------------------------------------


@dataclass(frozen=True)
class Plan:
    """All that one bus does, ready to run."""

    bus: str
    rate: int
    channels: tuple[str, ...]
    design: Design
    effects: Any = None  # the effect rack's own plan; without effects there is no rack
    delay: int = 0
    gain: float = 1.0
    targets: tuple[str, ...] = ()  # the sinks it plays to
    captures: bool = False  # whether WirePlumber 0.5 should send applications through it unasked
    awake: bool = True


class Gain(Effect):
    def __init__(self, gain: float) -> None:
        self.gain = gain

    def process(self, block: Array) -> None:
        if self.gain != 1:
            block *= self.gain


class Fader:
    """Runs an effect, and crossfades to `wanted` when another thread sets that. Fades never overlap: the last waits."""

    def __init__(self, effect: Effect, rate: int) -> None:
        self.current = self.wanted = self.leaving = effect
        self.ramp = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, rate // 50))  # 20 ms; a straight ramp's corners click
        self.faded_frames = 0

    def process(self, block: Array) -> None:
        if self.leaving is self.current:
            if self.wanted is self.current:
                return self.current.process(block)
            self.current, self.faded_frames = self.wanted, -self.wanted.delay
            self.current.inherit(self.leaving)
        self.leaving.process(old := block.copy())
        self.current.process(block)
        weights = self.ramp.take(np.arange(self.faded_frames, self.faded_frames + block.shape[1]), mode="clip")
        block += (old - block) * (1 - weights)
        self.faded_frames += block.shape[1]
        if self.faded_frames >= len(self.ramp):
            self.leaving = self.current


class Chain:
    """Runs plans. One thread may call update() while another calls process()."""

    def __init__(self, plan: Plan, before: Chain | None = None) -> None:
        self.plan = plan
        self.block: Array = np.empty((len(plan.channels), 0))
        self.filter, self.gain = Fader(Filter(plan.design), plan.rate), Fader(Gain(plan.gain), plan.rate)
        self.rack: Any = plan.effects and plan.effects.start(before and before.rack)  # with its levels

    def update(self, plan: Plan) -> None:
        if self.rack:
            self.rack.update(plan.effects)
        elif plan.effects:
            self.rack = plan.effects.fade_in()
        if plan.design.curve != self.plan.design.curve:
            self.filter.wanted = Filter(plan.design)
        if plan.gain != self.plan.gain:
            self.gain.wanted = Gain(plan.gain)
        self.plan = plan

    def process(self, source: Array) -> Array:
        """The output for `source`, a row for each channel. The array is used again by the next call."""
        block = self.block = self.block if self.block.shape == source.shape else np.empty(source.shape)
        block[...] = source
        self.filter.process(block)
        if self.rack:
            self.rack.process(block)
        self.gain.process(block)
        return block

    def run(self, source: Array, target: Array) -> None:
        """Like process(), but bands alone go straight from one array to the other: in a cold cache, each call tells."""
        bands, gain = self.filter, self.gain
        if bands.wanted is bands.leaving and gain.wanted is gain.leaving and self.plan.gain == 1 and not self.rack:
            bands.current.run(source, target)  # type: ignore[attr-defined]
        else:
            target[...] = self.process(source)


# ---- Settings: one table, one immutable value, and its text form -----------------------------------------------------

Value = bool | float | str | tuple[str, ...]
SWITCH = {"on": True, "true": True, "yes": True, "1": True, "off": False, "false": False, "no": False, "0": False}
UNITS: dict[str, dict[str, float]] = {  # what else may follow a number, and its factor
    "hz": {"k": 1e3, "khz": 1e3},
    "ms": {"s": 1e3},
    "s": {"ms": 1e-3, "min": 60},
    "oct": {"octave": 1, "octaves": 1},
    "db": {"dbfs": 1},
    "dbtp": {"db": 1, "dbfs": 1},
    "lufs": {"db": 1, "lkfs": 1},
}
QUOTED = r'"(?:[^"\\]|\\.)*"'


def suggest(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word[:50], known, 1) or [name for name in known if word.startswith(name)]
    return f"did you mean {close[0]}?" if close else f"choose from: {', '.join(known[:40]) or '(none)'}"


def printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quote(text: str) -> str:
    """Text as eq.conf holds it: bare if that is safe, else as a JSON string."""
    bare = text == text.strip() and text.isprintable() and not re.search(r"""[;#",]|^'""", text)
    return text if bare else json.dumps(text, ensure_ascii=not text.isprintable())


def unquote(text: str) -> str:
    with suppress(ValueError):
        if re.fullmatch(QUOTED, text):
            return str(json.loads(text))
    return text[1:-1] if re.fullmatch(f"'.*'|{QUOTED}", text) else text


@dataclass(frozen=True)
class Param:
    """One key. With a range it is a number; otherwise it is of its default's kind: a switch, a list or text."""

    default: Value
    help: str
    low: float | None = None
    high: float | None = None
    unit: str = ""
    words: tuple[str, ...] = ()  # all that it may be; for a number, what it may be besides
    commas: bool = False  # a list whose items are free text, with commas between them

    def allowed(self) -> str:
        span = [f"{self.low:g} to {self.high:g} {self.unit}".strip()] if self.low is not None else []
        other = "on, off" if isinstance(self.default, bool) else "a list" if isinstance(self.default, tuple) else "text"
        return ", ".join([*span, *self.words]) or other

    def parse(self, text: str) -> Value:
        if isinstance(self.default, bool):
            if text.strip().lower() not in SWITCH:
                raise Refusal(f"{text[:50]!r} is neither on nor off")
            return SWITCH[text.strip().lower()]
        if self.commas:
            items = (unquote(item.strip()) for item in re.findall(rf"\s*{QUOTED}\s*(?=,|$)|[^,]+", text))
            return tuple(dict.fromkeys("default" if item.lower() == "default" else item for item in items if item))
        if isinstance(self.default, tuple):
            words = [self.word(word) for word in text.replace(",", " ").split() if word.lower() != "none"]
            if len(set(words)) < len(words):
                raise Refusal(f"{text[:50]!r} names something twice")
            if self.default and not words:
                raise Refusal(f"it cannot be empty; choose from: {self.allowed()}")
            return tuple(words)
        if self.low is None or text.strip().lower() in self.words:
            return self.word(text.strip()) if self.words else text
        if not self.low <= (number := self.number(text)) <= (self.high or 0):
            raise Refusal(f"{text.strip()[:50]} is out of range ({self.allowed()})")
        return number

    def word(self, text: str) -> str:
        spelled = {re.sub("[-_ ]", "", word.lower()): word for word in self.words}
        if self.words and re.sub("[-_ ]", "", text.lower()) not in spelled:
            raise Refusal(f"{text[:50]!r} is not known; {suggest(text.lower(), self.words)}")
        return spelled.get(re.sub("[-_ ]", "", text.lower()), text.lower())

    def number(self, text: str) -> float:
        """A number as people type it: with a sign, a decimal comma, grouped digits or a unit."""
        clean = re.sub("[\u2212\u2013]", "-", " ".join(text.lower().split()))
        clean = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", clean)
        clean = re.sub(r"^(\d{1,3})(?:,(\d{3})(?=\.\d)|\.(\d{3})(?=,\d))", r"\1\2\3", clean)
        match = re.fullmatch(r"([-+]?) ?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]{1,2})? ?(\D*|:1)", clean[:80])
        scales = {"": 1, self.unit.lower(): 1, **UNITS.get(self.unit.lower(), {})}
        if not match or match[4] not in scales or len(clean) > 80:
            raise Refusal(f"{text.strip()[:50]!r} is not a number that fits here ({self.allowed()})")
        sign, digits, exponent, unit = match.groups("")
        grouped = re.fullmatch(r"[1-9]\d?\d?[.,]\d{3}", digits + exponent) and (self.unit == "Hz" or "," in digits)
        if grouped and int(whole := re.sub("[.,]", "", digits)) * scales[unit] <= (self.high or 0):
            raise Refusal(f"{digits} is ambiguous: write {whole} or {self.show(int(whole) / 1000)}")
        return float(f"{float(sign + digits.replace(',', '.') + exponent) * scales[unit]:.10g}") + 0.0

    def show(self, value: Value) -> str:
        if isinstance(value, bool):
            return "on" if value else "off"
        if isinstance(value, tuple):
            return ", ".join(map(quote, value)) if self.commas else " ".join(value)
        if isinstance(value, str):
            return value
        text = f"{value:.10g}"  # 20.125 Hz gets a fourth decimal, or it could be read as 20125
        return text + "0" if self.unit == "Hz" and re.fullmatch(r"[1-9]\d?\.\d{3}", text) else text


TABLE: dict[str, Mapping[str, Param]] = {
    "eq": {
        "preamp": Param(0.0, "gain before the bands; auto is as low as the peak needs", -60, 36, "dB", ("auto",)),
        "bypass": Param(False, "skip preamp, bands and effects; volume and mute still apply"),
        "effects": Param((), "run in this order after the bands"),
        "volume": Param(0.0, "gain after the effects", -90, 12, "dB"),
        "mute": Param(False, "silence"),
        "output": Param(("default",), "default, or device names or patterns; a bus can also name a bus", commas=True),
        "channels": Param(("FL", "FR"), "the sink's channels, up to eight", words=tuple(POSITIONS)),
    },
    "band": {
        "type": Param(Band.type, "the kind of filter", words=tuple(PROTOTYPES)),
        "freq": Param(Band.freq, "centre or corner frequency", 1, 22000, "Hz"),
        "gain": Param(Band.gain, "for peak and the shelves", -36, 36, "dB"),
        "q": Param(Band.q, "higher is narrower", 0.01, 100),
        "bw": Param(Band.bw, "width, in place of q", 0.01, 12, "oct"),
        "channel": Param(Band.channel, "the channels it acts on", words=(*SIDES, *POSITIONS)),
        "enabled": Param(Band.enabled, "off keeps the band but skips it"),
    },
    "device": {"preset": Param("", "a correction laid under your own bands while this output is in use")},
    "app": {"route": Param("main", "main, bypass or a bus")},
    "eqd": {
        "capture": Param("all", "none processes only what is sent to eqd's sinks", words=("all", "none")),
        "helpers": Param((), "tools kept running with the daemon"),
        "meter_rate": Param(20.0, "meter readings a second", 1, 60, "Hz"),
        "compare_time": Param(300.0, "how long compare stays on", 1, 3600, "s"),
    },
    "preset": {
        "description": Param("", "one line for preset list"),
        "layout": Param(False, "this preset replaces all buses and app rules"),
    },
}
MAX_BANDS, MAX_FILE_BYTES = 64, 1 << 20


class Place(NamedTuple):
    """A section. Its kind is a key of TABLE, or "effect", or "helper"."""

    kind: str
    name: str = ""
    bus: str = ""  # for eq, band and effect

    def header(self) -> str:
        if self.kind == "eq":
            return {"main": "eq", "mic": "mic"}.get(self.bus, f"bus {self.bus}")
        title = self.name if self.kind in ("effect", "helper") else f"{self.kind} {quote(self.name)}".strip()
        return title if self.bus in ("", "main") else f"{self.bus}: {title}"

    def label(self, key: str) -> str:
        """The key's name in get and set."""
        return ".".join(filter(None, [self.kind if self.kind in ("app", "device") else "", self.name, key]))

    def line(self, key: str, value: Value) -> str:
        return f"{key} = {quote(value) if isinstance(value, str) else self.param(key).show(value)}".rstrip()

    def table(self) -> Mapping[str, Param]:
        if self.kind == "eq" and self.bus != "main":
            return {**TABLE["eq"], "output": replace(TABLE["eq"]["output"], default=("main",))}
        if self.kind == "helper":
            return dict(getattr(contrib("tools").load_tool(self.name), "PARAMS", {}))
        return contrib("effects").find_effect(self.name).PARAMS if self.kind == "effect" else TABLE[self.kind]

    def param(self, key: str) -> Param:
        if key not in self.table():
            raise Refusal(f"[{self.header()}] has no key {key[:50]!r}; {suggest(key, self.table())}", "NOT_FOUND")
        return self.table()[key]


DAEMON, PRESET = Place("eqd"), Place("preset")


def eq(bus: str = "main") -> Place:
    return Place("eq", bus=bus)


@dataclass(frozen=True)
class Settings:
    """Sections with the keys that were given; the rest have their defaults. A change makes a new value."""

    sections: Mapping[Place, Mapping[str, Value]] = field(default_factory=dict)
    presets: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # by bus: the last one's name, parts and digest

    def get(self, place: Place, key: str) -> Any:
        given = self.sections.get(place, {})
        return given[key] if key in given else place.param(key).default

    def values(self, place: Place) -> dict[str, Any]:
        values = {key: param.default for key, param in place.table().items()} | dict(self.sections.get(place, {}))
        if place.kind == "band":
            del values["q" if values["bw"] else "bw"]
        return values

    def places(self, kind: str, bus: str = "") -> list[Place]:
        return [place for place in self.sections if place.kind == kind and bus in ("", place.bus)]

    @cached_property
    def buses(self) -> list[str]:
        return list(dict.fromkeys(["main", *(place.bus for place in self.places("eq"))]))

    @cached_property
    def bands(self) -> dict[str, dict[int, Band]]:
        """By bus, then by number."""
        found: dict[str, dict[int, Band]] = defaultdict(dict)
        for place in sorted(self.places("band"), key=lambda place: int(place.name)):
            found[place.bus][int(place.name)] = Band(**self.sections[place])  # type: ignore[arg-type]
        return found

    def channels(self, bus: str) -> tuple[str, ...]:
        return ("MONO",) if bus == "mic" else tuple(self.get(eq(bus), "channels"))

    def change(self, place: Place, /, **values: Value) -> Settings:
        displaced = {"q", "bw"} if place.kind == "band" and {"q", "bw"} & values.keys() else set()
        kept = {key: value for key, value in self.sections.get(place, {}).items() if key not in displaced}
        return replace(self, sections={**self.sections, place: kept | values})

    def without(self, places: Iterable[Place]) -> Settings:
        gone = set(places)
        return replace(self, sections={place: keys for place, keys in self.sections.items() if place not in gone})

    def differences(self, old: Settings) -> dict[tuple[Place, str], Value | None]:
        """The values that differ from `old`; None for those that are gone."""
        found: dict[tuple[Place, str], Value | None] = {}
        for place in {**old.sections, **self.sections}:
            if old.sections.get(place) != self.sections.get(place):
                implied = place.kind not in ("eq", "band", "app", "device") or place == eq()
                was, now = (each.values(place) if implied or place in each.sections else {} for each in (old, self))
                found |= {(place, key): now.get(key) for key in was | now if was.get(key) != now.get(key)}
        return found

    def text(self) -> str:
        return "\n".join(
            f"[{place.header()}]\n" + "".join(f"{place.line(*item)}\n" for item in keys.items())
            for place, keys in self.sections.items()
        )

    def problems(self) -> Iterator[tuple[Place, str]]:
        """What is wrong with the whole, though each value is fine by itself."""
        for place, given in self.sections.items():
            if place.bus and place.bus not in self.buses:
                yield place, f"there is no [{eq(place.bus).header()}] section; add one"
            if place.kind == "band" and ("freq" not in given or {"q", "bw"} <= given.keys()):
                yield place, "give q or bw, not both" if "freq" in given else "the band needs a freq"
            if place.kind != "band" and len(ascii([place.name, *given.values()])) > 3000:  # it could not be read back
                yield place._replace(name=place.name[:50]), "it holds too much text"
        for bus in self.buses:
            if len(channels := self.channels(bus)) > 8 or ("MONO" in channels and len(channels) > 1):
                yield eq(bus), "channels takes up to eight positions, or MONO alone"
            for position in POSITIONS if len(self.bands[bus]) > MAX_BANDS else ():
                if len(on_it := [n for n, band in self.bands[bus].items() if band.covers(position)]) > MAX_BANDS:
                    yield Place("band", str(on_it[-1]), bus), f"a channel can have at most {MAX_BANDS} bands"
        if self.buses[1:] or self.places("app") or "main" in map(str.lower, self.get(eq(), "output")):
            yield from contrib("buses").problems(self)


def default_settings() -> Settings:
    settings = Settings().change(eq(), preamp=0.0)
    for number, freq in enumerate((105, 160, 250, 400, 630, 1000, 1600, 3150, 6300, 10000), 1):
        kind, q = {1: ("lowshelf", 0.71), 10: ("highshelf", 0.71)}.get(number, ("peak", 1.41))
        settings = settings.change(Place("band", str(number), "main"), type=kind, freq=float(freq), gain=0.0, q=q)
    return settings


def parse_header(text: str, bus: str = "main") -> Place:
    if rule := re.fullmatch(r"(app|device)\s+(\S.*)", text, re.IGNORECASE | re.DOTALL):
        return Place(rule[1].lower(), unquote(rule[2]))
    text = " ".join(text.lower().split())
    if plain := {"eq": eq(), "mic": eq("mic"), "eqd": DAEMON, "preset": PRESET}.get(text):
        return plain
    if text.startswith("bus "):
        return eq(contrib("buses").bus_name(text[4:]))
    if ":" in text:
        scope, text = (part.strip() for part in text.split(":", 1))
        bus = scope if scope == "main" else contrib("buses").bus_name(scope)
    if band := re.fullmatch("band[ _-]?0*([1-9][0-9]{0,3})", text):
        return Place("band", band[1], bus)
    return Place(*contrib("sections").plugged_in(text, bus))


def parse_value(place: Place, key: str, text: str) -> Any:
    param = place.param(key)
    try:
        value: Any = param.parse(text.lower() if place.kind == "app" else text)
        for name in value if (place.kind, key) in (("eq", "effects"), ("eqd", "helpers")) else ():
            Place(key.removesuffix("s"), name).table()  # refuses an effect or a helper that does not load
    except Refusal as error:
        raise Refusal(f"{place.label(key)}: {error}", error.code) from None
    return value or param.default if param.commas else value


def scan(text: str, source: str) -> Iterator[tuple[int, Place, str, Any, tuple[int, int]]]:
    """For each header and key: line number, section, key ("" for a header), value, and the columns of the value."""
    place, seen = None, dict[tuple[Place, str], int]()
    for number, raw in enumerate(re.split("\r\n|\r|\n", text), 1):
        line = re.sub("[\ufeff\u200b\x1a]", " ", legible(raw)).rstrip()
        try:
            if not line or line.lstrip()[0] in ";#":
                continue
            if len(line) > 4096:
                raise Refusal("the line is over 4096 characters long")
            if header := re.fullmatch(rf"\s*\[((?>{QUOTED}|.)*?)\]\s*([;#].*)?", line):
                place, key, value, span = parse_header(header[1].strip()), "", None, (0, header.end(1) + 1)
            elif not (pair := re.fullmatch(r"\s*([\w.-]+)\s*[=:](.*)", line)):
                raise Refusal(f"expected [section] or key = value, not {line.strip()[:50]!r}")
            elif place is None:
                raise Refusal(f"{pair[1]} stands before any section; put [eq] or [band 1] above it")
            else:
                param = place.param(key := pair[1].lower())
                free = param.commas or param.allowed() == "text"  # only here can ; and # be part of the value
                comment = r"(?<!\S)[;#]" if free else "[;#]"
                end = len(re.sub(rf"({QUOTED})|{comment}.*", r"\1", pair[2]))
                given, start = pair[2][:end].strip(), pair.start(2) + len(pair[2][:end].rstrip())
                value = parse_value(place, key, given if param.commas else unquote(given))
                span = (start - len(given), start)
                if legible(raw[:start]) != raw[:start] and free:
                    log.warning("%s:%d: not UTF-8, so read as Windows-1252: %s", source, number, given)
            if (first := seen.setdefault((place._replace(name=place.name.lower()), key), number)) != number:
                raise Refusal(f"{key or f'[{place.header()}]'} is already on line {first}; remove or rename one")
        except Refusal as error:
            raise Refusal(f"{source}:{number}: {error}") from None
        yield number, place, key, value, span


def legible(text: str) -> str:
    """Bytes that were not UTF-8, as the Windows code page has them."""
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)


def parse_settings(text: str, source: str) -> Settings:
    sections, numbers = dict[Place, dict[str, Value]](), dict[Place, int]()
    for number, place, key, value, _ in scan(text, source):
        numbers.setdefault(place, number)
        sections.setdefault(place, {}).update({key: value} if key else {})
    for place, problem in Settings(sections).problems():
        raise Refusal(f"{source}:{numbers.get(place, 1)}: [{place.header()}]: {problem}")
    return Settings(sections)


def curve_of(settings: Settings, bus: str, rate: int, correction: Settings | None = None) -> Curve:
    """A bus's bands and preamp, over those of a device's correction."""
    bands, gain_db = list[Band](), 0.0
    for layer, name in [(correction, "main"), (settings, bus)] if correction else [(settings, bus)]:
        bands += layer.bands[name].values()
        preamp, curve = layer.get(eq(name), "preamp"), Curve.of(bands, rate, settings.channels(bus))
        gain_db += -max(peak_db(curve) + gain_db, 0) if preamp == "auto" else preamp
    return replace(curve, gain_db=min(gain_db, 200 - peak_db(curve)))  # beyond that, samples could overflow


def make_plan(settings: Settings, bus: str, curve: Curve, old: Plan | None = None, **for_rack: Any) -> Plan:
    """The plan that plays `curve`, with the design of `old` if that still fits."""
    values, channels = settings.values(eq(bus)), settings.channels(bus)
    curve = Curve.of([], curve.rate, channels) if values["bypass"] else curve
    design = old.design if old and old.design.curve == curve else Design(curve)
    rack = contrib("effects._rack").prepare(settings, bus, curve.rate, **for_rack) if values["effects"] else None
    gain = 0.0 if values["mute"] else 10 ** (values["volume"] / 20)
    return Plan(bus, curve.rate, channels, design, rack, rack.delay if rack else 0, gain)


# ---- Files: where things are kept, and reading them ------------------------------------------------------------------


def folder(kind: str) -> Path:
    """Our config, data, state or runtime folder."""
    variable, fallback = {
        "config": ("CONFIG_HOME", "~/.config"),
        "data": ("DATA_HOME", "~/.local/share"),
        "state": ("STATE_HOME", "~/.local/state"),
        "runtime": ("RUNTIME_DIR", f"/run/user/{os.getuid()}"),
    }[kind]
    return Path(os.environ.get(f"XDG_{variable}") or fallback).expanduser() / "eqd"


def read_text(path: Path) -> tuple[str, Callable[[str], bytes]]:
    """A text file, and how to encode it again. Bytes that are not UTF-8 are kept as surrogates: see legible()."""
    try:
        if path.exists() and not path.is_file() and path != Path(os.devnull):
            raise Refusal(f"{path} is not a regular file")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        code = "NOT_FOUND" if isinstance(error, FileNotFoundError) else "INVALID_ARGS"
        raise Refusal(f"cannot read {path}: {getattr(error, 'strerror', error)}", code) from None
    if len(data) > MAX_FILE_BYTES:
        raise Refusal(f"{path} is over 1 MiB, too large to be a settings file")
    marks = {"\ufeff".encode(name): name for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")}
    mark = next(filter(data.startswith, marks), b"")
    wide = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    name = marks.get(mark, wide if data.count(0) > len(data) / 8 else "utf-8")
    errors = "surrogateescape" if name == "utf-8" else "replace"
    return data[len(mark) :].decode(name, errors), lambda text: mark + text.encode(name, errors)


def read_settings(path: Path) -> Settings:
    return parse_settings(read_text(path)[0], str(path))


def check_files(settings: Settings, places: Iterable[Place]) -> None:
    """Refuse the corrections and effects of these sections if they cannot be loaded."""
    for place in places:
        if place.kind == "device" and (name := settings.get(place, "preset")):
            contrib("presets").read_preset(name)
        if place.kind in ("eq", "effect") and settings.get(eq(place.bus), "effects"):
            contrib("effects._rack").check(settings, place)


# ---- PipeWire: the ctypes binding, and a live picture of the graph ---------------------------------------------------

P, U32 = ctypes.c_void_p, ctypes.c_uint32
PROPS, ENUM_FORMAT, ROUTE, LATENCY = 2, 3, 13, 15  # ids of SPA params
VOLUME, MUTE, CHANNEL_VOLUMES = 0x10003, 0x10004, 0x10008  # keys of PROPS
POD_TYPES = {"?": 2, "I": 3, "i": 4, "q": 5, "f": 6}  # by struct format: bool, id, int, long, float
Pod = dict[int, tuple[str, Any]]  # an SPA object: by key, the struct format (or "s") and a value or a list of them
SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "init": (None, P, P),
    "get_library_version": (c_char_p,),
    "loop_new": (P, P),
    "proxy_destroy": (None, P),
    "context_new": (P, P, P, c_size_t),
    "context_connect": (P, P, P, c_size_t),
    "core_disconnect": (c_int, P),
    "proxy_get_user_data": (P, P),
    "proxy_add_object_listener": (None, P, P, P, P),
    "stream_destroy": (None, P),
    "stream_new": (P, P, c_char_p, P),
    "stream_add_listener": (None, P, P, P, P),
    "stream_trigger_process": (c_int, P),
    "stream_connect": (c_int, P, c_int, U32, c_int, P, U32),
    "stream_update_params": (c_int, P, P, U32),
    "stream_set_active": (c_int, P, ctypes.c_bool),
    "properties_new_string": (P, c_char_p),
}


@cache
def libpipewire() -> Any:
    try:
        library = ctypes.CDLL("libpipewire-0.3.so.0")
    except OSError as error:
        raise Refusal(f"PipeWire is not installed: {error}") from None
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(library, f"pw_{name}")
        function.restype, function.argtypes = result, arguments
    library.pw_init(None, None)
    return library


def unpack(layout: str, address: int) -> tuple[Any, ...]:
    return struct.unpack(layout, ctypes.string_at(address, struct.calcsize(layout)))


def memory(address: int, size: int) -> memoryview:
    return memoryview((ctypes.c_char * size).from_address(address)).cast("B")


def method(interface: int, index: int, result: Any, *arguments: Any) -> Callable[..., Any]:
    """A method from an SPA interface's table. Older releases offer these only as macros, not as symbols."""
    table, data = unpack("4P", interface)[2:]
    return partial(ctypes.CFUNCTYPE(result, P, *arguments)(unpack(f"{index + 1}P", table)[index]), data)


def event_table(*handlers: tuple[Any, ...] | None) -> Any:
    """A version 0 events struct, from (function, argument types...) or None for each. Keep it while it is in use."""
    thunks = [ctypes.CFUNCTYPE(None, P, *each[1:])(each[0]) if each else None for each in handlers]
    return (P * 16)(None, *(ctypes.cast(thunk or 0, P) for thunk in thunks)), thunks


def text_of(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")


def read_props(spa_dict: int | None) -> dict[str, str]:
    _, count, address = unpack("IIP", spa_dict) if spa_dict else (0, 0, 0)
    items = list(map(text_of, (c_char_p * (2 * count)).from_address(address)))
    return dict(zip(items[::2], items[1::2]))


def new_props(props: Mapping[str, object]) -> int:
    return int(libpipewire().pw_properties_new_string(json.dumps(props, ensure_ascii=False).encode()))


def build_pod(object_type: int, param: int, values: Pod) -> bytes:
    body = struct.pack("II", object_type, param)
    for key, (code, value) in values.items():
        kind, is_array = POD_TYPES[code], isinstance(value, list)
        data = struct.pack(f"II{len(value)}{code}", 4, kind, *value) if is_array else struct.pack(code, value)
        data = data.ljust(4, b"\0")  # a bool is as wide as an int
        body += struct.pack("4I", key, 0, len(data), 13 if is_array else kind) + data + bytes(-len(data) % 8)
    return struct.pack("II", len(body), 15) + body


def parse_pod(address: int) -> Pod:
    """The plain values and the float arrays of an object; the rest is skipped."""
    data, at, values = ctypes.string_at(address + 8, unpack("I", address)[0]), 8, Pod()
    while at < len(data):
        key, _, size, kind = struct.unpack_from("4I", data, at)
        body, at = data[at + 16 : at + 16 + size], at + 16 + size + -size % 8
        if code := {number: code for code, number in POD_TYPES.items()}.get(kind):
            values[key] = code, struct.unpack_from(code, body)[0]
        elif kind in (8, 13):
            values[key] = ("s", text_of(body[:-1])) if kind == 8 else ("f", memoryview(body[8:]).cast("f").tolist())
    return values


class Connection:
    """A PipeWire client without a thread of its own: call dispatch() whenever `fd` is readable."""

    def __init__(self, *, realtime: bool = False) -> None:
        self.pw, self.core, self.lost = libpipewire(), 0, False
        loop = self.pw.pw_loop_new(None)
        control = unpack("3P", loop)[2]
        self.fd, self.dispatch = method(control, 1, c_int)(), partial(method(control, 5, c_int, c_int), 0)
        method(control, 3, None)()
        split_config = tuple(map(int, re.findall(rb"\d+", self.pw.pw_get_library_version()))) < (1, 3, 81)
        config = {"config.name": "client-rt.conf"} if realtime and split_config else {"module.rt": realtime}
        self.context = self.pw.pw_context_new(loop, new_props({"application.name": "eqd", **config}), 0)
        if not self.context:
            raise Refusal("PipeWire's client library cannot start: is its client.conf installed?")
        self.version, self.synced, self.core_hook = "", -1, (P * 8)()
        on_done = (lambda _data, _id, sequence: setattr(self, "synced", sequence), U32, c_int)
        self.core_events = event_table((self.on_info, P), on_done, None, (self.on_error, U32, c_int, c_int, c_char_p))

    def connect(self) -> bool:
        self.core, self.lost = self.pw.pw_context_connect(self.context, None, 0) or 0, False
        if self.core:
            self.pw.pw_proxy_add_object_listener(self.core, self.core_hook, self.core_events[0], None)
        return bool(self.core)

    def on_info(self, _data: int, info: int) -> None:
        self.version = text_of(ctypes.string_at(unpack("IIPPP", info)[4]))

    def on_error(self, _data: int, object_id: int, _sequence: int, result: int, _message: bytes) -> None:
        self.lost |= object_id == 0 and result == -32  # EPIPE

    def roundtrip(self, timeout_s: float = 1.0) -> None:
        """Block until the server has handled all that was sent."""
        sent = self.core and method(self.core, 3, c_int, U32, c_int)(0, 0)
        while self.core and not self.lost and self.synced != sent and select.select([self.fd], [], [], timeout_s)[0]:
            self.dispatch()


@dataclass
class Node:
    id: int
    props: dict[str, str] = field(default_factory=dict)
    running: bool = False
    volumes: Pod = field(default_factory=dict)

    def __getitem__(self, key: str) -> str:
        return self.props.get(key, "")

    @property
    def name(self) -> str:
        return self["node.name"]

    @property
    def ours(self) -> bool:
        return self.name == "eqd" or self.name.startswith("eqd.")

    @property
    def gain(self) -> float:
        """What a mixer has set, on the quietest channel."""
        channels, overall, muted = (self.volumes.get(key, ("", 0))[1] for key in (CHANNEL_VOLUMES, VOLUME, MUTE))
        return float(min(channels) * overall * (not muted)) if channels else 1.0


class Graph(Connection):
    """The audio nodes, links and default metadata, kept current by dispatch()."""

    def __init__(self) -> None:
        super().__init__()
        param, self.metadata_is_doubtful = (self.on_param, c_int, U32, U32, U32, P), False
        self.events = {
            "Registry": event_table((self.on_global, U32, U32, c_char_p, U32, P), (self.on_remove, U32)),
            "Node": event_table((self.on_node, P), param),
            "Device": event_table((self.on_device, P), param),
            "Client": event_table((self.on_client, P)),
            "Metadata": event_table((self.on_property, U32, c_char_p, c_char_p, c_char_p)),
        }
        self.disconnect()

    def disconnect(self) -> None:
        if self.core:
            self.pw.pw_core_disconnect(self.core)
        self.core = self.registry = self.metadata_id = self.filters_id = 0  # WirePlumber 0.5 has "filters" metadata
        self.proxies, self.nodes, self.clients = dict[int, int](), dict[int, Node](), dict[int, dict[str, str]]()
        self.links = dict[int, tuple[int, int]]()  # from a node, to a node
        self.ports = dict[int, dict[str, list[str]]]()  # by card and its device: the active port's name and description
        self.metadata = dict[int, dict[str, tuple[str, str]]]()  # by subject and key: type and value

    def connect(self) -> bool:
        if super().connect():
            self.registry = self.listen(method(self.core, 6, P, U32, c_size_t)(3, 64), "Registry", 0)
            self.roundtrip()
            self.roundtrip()  # the first brings the objects, the second their properties
        if self.lost:  # a server that was on its way out
            self.disconnect()
        return bool(self.core)

    def listen(self, proxy: int, kind: str, data: int) -> int:
        self.pw.pw_proxy_add_object_listener(proxy, self.pw.pw_proxy_get_user_data(proxy), self.events[kind][0], data)
        return proxy

    def bind(self, object_id: int, kind: str) -> None:
        if object_id in self.proxies:
            self.pw.pw_proxy_destroy(self.proxies[object_id])
        bind, interface = method(self.registry, 2, P, U32, c_char_p, U32, c_size_t), f"PipeWire:Interface:{kind}"
        self.proxies[object_id] = self.listen(bind(object_id, interface.encode(), 3, 64), kind, object_id)

    def on_global(self, _data: int, object_id: int, _rights: int, interface: bytes, _version: int, info: int) -> None:
        if (kind := text_of(interface).rpartition(":")[2]) not in (*self.events, "Link"):
            return
        props = defaultdict(str, read_props(info))
        if kind == "Link":
            self.links[object_id] = int(props["link.output.node"] or 0), int(props["link.input.node"] or 0)
        elif props["metadata.name"] == "filters":
            self.filters_id = object_id
        elif kind == "Client" or "Audio" in props["media.class"] or props["metadata.name"] == "default":
            self.bind(object_id, kind)
            self.metadata_id, self.metadata_is_doubtful = object_id if kind == "Metadata" else self.metadata_id, True
            if kind == "Node":
                method(self.proxies[object_id], 2, c_int, P, U32)((U32 * 1)(PROPS), 1)  # subscribe

    def on_remove(self, _data: int, object_id: int) -> None:
        if object_id == self.metadata_id:
            self.metadata_id, self.metadata = 0, {}
        for table in (self.nodes, self.clients, self.links, self.ports, self.metadata):
            table.pop(object_id, None)
        if object_id in self.proxies:
            self.pw.pw_proxy_destroy(self.proxies.pop(object_id))

    def on_node(self, object_id: int, info: int) -> None:
        node = self.nodes.setdefault(object_id, Node(object_id))
        *_, state, _error, spa_dict = unpack("3IQ2IiPP", info)
        node.running = state == 3
        if props := read_props(spa_dict):
            client = self.clients.get(int(props["client.id"]), {}) if props.get("client.id", "").isdecimal() else {}
            node.props = {key: value for key, value in client.items() if key.startswith("application.")} | props

    def on_device(self, object_id: int, _info: int) -> None:
        """Ask for its routes anew: a subscription misses the changes of a card that lives in WirePlumber."""
        method(self.proxies[object_id], 3, c_int, c_int, U32, U32, U32, P)(0, ROUTE, 0, 0, None)

    def on_client(self, object_id: int, info: int) -> None:
        self.clients.setdefault(object_id, {}).update(read_props(unpack("IQP", info)[2]))

    def on_param(self, object_id: int, _sequence: int, param: int, _index: int, _next: int, address: int) -> None:
        values = parse_pod(address) if address else {}
        if param == PROPS and CHANNEL_VOLUMES in values and object_id in self.nodes:
            self.nodes[object_id].volumes = values
        elif param == ROUTE and {3, 4, 5} <= values.keys():  # the card's device, and the port's name and description
            self.ports.setdefault(object_id, {})[str(values[3][1])] = [values[4][1], values[5][1]]

    def on_property(self, _data: int, subject: int, key: bytes | None, kind: bytes | None, value: bytes | None) -> None:
        author, ours, written = text_of(kind).partition("=")  # pw-metadata can change a value and leave the type
        entry = ("user" if ours and written != text_of(value) else author, text_of(value))
        entries = self.metadata.pop(subject, {}) | {text_of(key): entry}
        if key and (entries := {name: each for name, each in entries.items() if each[1]}):
            self.metadata[subject] = entries

    def target(self, node_id: int, key: str = "target.object") -> tuple[str, str]:
        return self.metadata.get(node_id, {}).get(key, ("", ""))

    def set_target(self, node_id: int, kind: str, value: str) -> None:
        """Ask WirePlumber to move a stream; an empty value takes the request back."""
        if self.metadata_id and self.target(node_id) != (kind, value):
            signed = f"{kind}={value}" if kind.startswith("eqd") else kind
            entry = (node_id, b"target.object", signed.encode() or None, value.encode() or None)
            method(self.proxies[self.metadata_id], 2, c_int, U32, c_char_p, c_char_p, c_char_p)(*entry)
            self.on_property(0, *entry)

    def set_volumes(self, node: Node, volumes: Pod) -> None:
        method(self.proxies[node.id], 4, c_int, U32, U32, c_char_p)(PROPS, 0, build_pod(0x40002, PROPS, volumes))
        node.volumes |= volumes

    def default(self, kind: str = "sink", key: str = "default") -> str:
        with suppress(ValueError, KeyError, TypeError):
            return str(json.loads(self.target(0, f"{key}.audio.{kind}")[1])["name"])
        return ""

    def of_class(self, *classes: str) -> list[Node]:
        """Other programs' nodes."""
        return [node for node in self.nodes.values() if node["media.class"] in classes and not node.ours]

    def named(self, name: str) -> Node | None:
        return next((node for node in self.nodes.values() if node.name == name), None)

    def devices(self) -> list[Node]:
        return self.of_class("Audio/Sink", "Audio/Duplex")

    def sinks(self) -> dict[int, str]:
        """By node, the name of the sink that it plays to. A recorder that only listens in does not count."""
        ends = ((source, self.nodes.get(sink)) for source, sink in self.links.values())
        return {source: sink.name for source, sink in ends if sink and sink["media.class"].startswith("Audio/")}

    def names(self, node: Node) -> list[str]:
        """All that a pattern is tried on."""
        if node["media.class"].startswith("Stream/"):
            return [name for name in (node["application.name"], node["application.process.binary"], node.name) if name]
        card = self.ports.get(int(node["device.id"]), {}) if node["device.id"].isdecimal() else {}
        return [node.name, node["node.description"] or node.name, *card.get(node["card.profile.device"], [])]

    def matches(self, pattern: str, node: Node) -> bool:
        return any(fnmatch.fnmatchcase(name.lower(), pattern.lower().replace("[", "[[]")) for name in self.names(node))


# ---- Audio process: two streams a bus, and the chain between them ----------------------------------------------------


def sink_name(bus: str) -> str:
    return "eqd" if bus == "main" else f"eqd.{bus}"


def output_name(bus: str, index: int) -> str:
    return f"{sink_name(bus)}.out{index + 1 if index else ''}"


def nudge() -> None:
    """Have the control process ask for a report. A signal neither waits nor does I/O, so the callback may send it."""
    os.kill(int(os.environ["EQD_PARENT"]), signal.SIGUSR1)


class Runner:
    """A chain as a callback runs it, with the figures that the control process asks for."""

    def __init__(self, plan: Plan) -> None:
        self.chain, self.running, self.watched = Chain(plan), False, False
        self.rate = self.frames = self.missed = self.thread_id = 0
        self.busy_s = self.played_s = self.started_at = 0.0
        self.taps: deque[tuple[Array, Array]] = deque(maxlen=4096)  # input and output, for the meters

    def update(self, plan: Plan) -> None:
        if self.running:
            self.chain.update(plan)
        else:
            self.chain = Chain(plan, self.chain)

    def set_running(self, running: bool) -> None:
        if running != self.running:
            self.running, self.rate, self.started_at = running, 0, time.monotonic()
            if not running:  # so that nothing of this playback is heard in the next
                self.chain = Chain(self.chain.plan, self.chain)
            nudge()

    def process(self, source: Array, target: Array, rate: int) -> None:
        started = time.perf_counter()
        before = source.copy() if self.watched else None
        self.chain.run(source, target)
        if before is not None:
            self.taps.append((before, target.copy()))
        self.frames = source.shape[1]
        if rate != self.rate:
            self.rate, self.thread_id = rate, threading.get_native_id()
            nudge()
        self.busy_s += time.perf_counter() - started
        self.played_s += self.frames / rate

    def report(self) -> dict[str, Any]:
        realtime = bool(self.thread_id and os.sched_getscheduler(self.thread_id) & 3)  # FIFO or RR
        if realtime and not realtime_is_safe():  # RealtimeKit can lower the limit after we have looked
            os.sched_setscheduler(self.thread_id, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
        if self.played_s > 2:
            self.busy_s, self.played_s = self.busy_s / 2, self.played_s / 2
        return {
            "running": self.running,
            "rate": self.rate,
            "quantum": self.frames,
            "missed_cycles": self.missed,
            "dsp_load": round(100 * self.busy_s / (self.played_s or 1), 2),
            "realtime": realtime,
            "taps": [self.taps.popleft() for _ in range(len(self.taps))],
            **(self.chain.rack.report() if self.chain.rack else {}),
        }

    def close(self) -> None:
        """Leave the graph."""


def realtime_is_safe() -> bool:
    """The kernel kills a real-time thread that works for longer than this limit."""
    return not 0 <= resource.getrlimit(resource.RLIMIT_RTTIME)[1] < 50_000


class Buffer(dict[tuple[int, int], Array]):
    """A pw_buffer of interleaved floats. By offset and size in bytes it gives a view, a row for each channel."""

    def __init__(self, address: int, channels: int) -> None:
        *_, size, samples, chunk = unpack("IIqIIPP", unpack("IIPP", unpack("P", address)[0])[3])
        self.handle, self.channels, self.chunk = P(address), channels, memory(chunk, 16).cast("I")  # offset, size, step
        self.size, self.chunk[2] = size - size % (4 * channels), 4 * channels
        self.bytes, self[0, 0] = memory(samples, self.size), np.empty((channels, 0))

    def __missing__(self, key: tuple[int, int]) -> Array:
        samples = np.frombuffer(self.bytes[key[0] : key[0] + key[1]], np.float32)
        return self.setdefault(key, samples.reshape(-1, self.channels).T)


class Stream:
    """A pw_stream at whatever rate the graph runs."""

    def __init__(self, bus: Bus, index: int | None, process: Any, data: Any = None) -> None:
        """The sink if `index` is None, else the bus's output of that number."""
        self.bus, self.index, self.pw, plan = bus, index, bus.connection.pw, bus.chain.plan
        self.buffers, self.latency, self.streaming = dict[int, Buffer | None](), Pod(), False
        title = "eqd" if bus.name == "main" else f"eqd {bus.name}"
        props: dict[str, object] = {
            "node.name": sink_name(bus.name),
            "node.description": title,
            "media.name": title,
            "node.virtual": True,
            "node.group": sink_name(bus.name),
            "node.link-group": sink_name(bus.name),
            "resample.disable": True,
            "state.restore-props": index is None,
            "state.restore-target": False,
        }
        if index is None:
            props |= {"media.class": "Audio/Sink", "priority.session": 0, "filter.smart": plan.captures}
        else:
            props |= {
                "media.class": "Stream/Output/Audio",
                "node.name": output_name(bus.name, index),
                "target.object": "".join(plan.targets[index:][:1]),
                "node.passive": True,
                "node.linger": True,
            }
        self.handle = P(self.pw.pw_stream_new(bus.connection.core, title.encode(), new_props(props)))
        self.hook, self.events = (
            (P * 8)(),
            event_table(
                None,
                (self.on_state, c_int, c_int, c_char_p),
                None,
                (self.on_io, U32, P, U32),
                (self.on_param, U32, P),
                (partial(self.on_buffer, True), P),
                (partial(self.on_buffer, False), P),
                (process,),
            ),
        )
        if data:  # the sink only triggers the first output, and for that no Python need run
            self.events[0][8] = ctypes.cast(process, P)
        self.pw.pw_stream_add_listener(self.handle, self.hook, self.events[0], data)
        audio: Pod = {
            1: ("I", 1),
            2: ("I", 1),
            0x10001: ("I", 0x11B),
            0x10004: ("i", len(plan.channels)),
            0x10005: ("I", [POSITIONS[name] for name in plan.channels]),
        }  # audio, raw, F32, count, positions
        flags = 1 | 4 | 16 | (1024 if index is None else 512)  # autoconnect, map buffers, real-time; async or trigger
        self.pw.pw_stream_connect(
            self.handle, index is not None, 0xFFFFFFFF, flags, (c_char_p * 1)(build_pod(0x40003, ENUM_FORMAT, audio)), 1
        )

    def on_state(self, _data: int, _old: int, state: int, error: bytes | None) -> None:
        if state == -1:
            log.warning("PipeWire ended a stream of bus %s: %s", self.bus.name, text_of(error))
            self.bus.connection.lost = True
        self.streaming = state == 3
        if self.index == 0:
            self.bus.next_position = 0
            self.bus.set_running(self.streaming)

    def on_io(self, _data: int, kind: int, area: int | None, _size: int) -> None:
        if kind == 7 and self.index == 0:  # the graph's position: a negotiated format can be out of date
            clock, self.bus.next_position = memory(area + 84, 20) if area else memoryview(bytes(20)), 0
            self.bus.graph_rate, self.bus.cycle = clock[:4].cast("I"), clock[4:].cast("Q")

    def on_param(self, _data: int, param: int, address: int | None) -> None:
        if param == LATENCY and address and (latency := parse_pod(address)).get(1) == ("I", self.index is None):
            self.latency = latency
            self.bus.pass_latency()

    def on_buffer(self, added: bool, _data: int, address: int) -> None:
        self.buffers[address] = Buffer(address, len(self.bus.chain.plan.channels)) if added else None


class Bus(Runner):
    """A sink, and a playback stream for each target. The first of those does the work and triggers the others."""

    def __init__(self, connection: Connection, plan: Plan) -> None:
        super().__init__(plan)
        self.connection, self.name, self.next_position = connection, plan.bus, 0
        self.graph_rate = self.cycle = memoryview(bytes(16)).cast("Q")
        self.played = self.nothing = self.chain.block  # what the other outputs are to repeat
        quick = ctypes.PyDLL("libpipewire-0.3.so.0")  # these calls are too short to give up the interpreter lock for
        self.dequeue, self.queue = quick.pw_stream_dequeue_buffer, quick.pw_stream_queue_buffer
        self.dequeue.restype = P
        self.others: list[Stream] = []
        self.output = Stream(self, 0, self.on_process)
        self.sink = Stream(self, None, connection.pw.pw_stream_trigger_process, self.output.handle)
        self.update(plan)

    def update(self, plan: Plan) -> None:
        old, pw = self.chain.plan, self.connection.pw
        super().update(plan)
        self.others, extra = self.others[: (wanted := len(plan.targets[1:]))], self.others[wanted:]
        if extra:
            pw.pw_stream_set_active(extra[0].handle, False)  # returns once the callback has let go of the old list
        for stream in extra:
            pw.pw_stream_destroy(stream.handle)
        for index in range(len(self.others), wanted):
            self.others = [*self.others, Stream(self, index + 1, partial(self.on_repeat, index))]
        for stream in (self.output, *self.others, self.sink):
            pw.pw_stream_set_active(stream.handle, plan.awake)
        if plan.delay != old.delay:
            self.pass_latency()

    def pass_latency(self) -> None:
        """Tell players the device's latency plus ours, and the device the players'."""
        for heard_by, tell in ((self.output, self.sink), (self.sink, self.output)) if hasattr(self, "sink") else ():
            if heard_by.latency:
                ours = {key: ("i", heard_by.latency.get(key, ("i", 0))[1] + self.chain.plan.delay) for key in (4, 5)}
                pod = build_pod(0x4000B, LATENCY, heard_by.latency | ours)
                self.connection.pw.pw_stream_update_params(tell.handle, (c_char_p * 1)(pod), 1)

    def on_process(self, _data: int) -> None:
        sink, output = self.sink, self.output
        rate, position, duration = self.graph_rate[0], self.cycle[0], self.cycle[1]
        taken = sink.buffers.get(self.dequeue(sink.handle))
        if position != self.next_position:
            if not self.thread_id:  # keeps this thread's interpreter state, which ctypes would rebuild for every call
                ctypes.pythonapi.PyGILState_Ensure()
            if self.next_position and 0 < position - self.next_position < rate:
                self.missed += max((position - self.next_position) // duration, 1)
            while taken and (newer := sink.buffers.get(self.dequeue(sink.handle))):  # old input would be added delay
                self.queue(sink.handle, taken.handle)
                taken = newer
        self.next_position, self.played = position + duration, self.nothing
        if taken and rate and (given := output.buffers.get(self.dequeue(output.handle))):
            size = taken.chunk[1] if taken.chunk[1] < given.size else given.size
            self.played = given[0, size]
            self.process(taken[taken.chunk[0], size], self.played, rate)
            given.chunk[0], given.chunk[1] = 0, size
            self.queue(output.handle, given.handle)
        if taken:
            self.queue(sink.handle, taken.handle)
        for stream in self.others:
            if stream.streaming:  # PipeWire 0.3 would run one that is still being set up, and crash
                self.connection.pw.pw_stream_trigger_process(stream.handle)

    def on_repeat(self, index: int, _data: int) -> None:
        for stream in self.others[index : index + 1]:
            if given := stream.buffers.get(self.dequeue(stream.handle)):
                given.chunk[0], given.chunk[1] = 0, min(self.played.nbytes, given.size)
                given[0, given.chunk[1]][...] = self.played[:, : given.size // given.chunk[2]]
                self.queue(stream.handle, given.handle)

    def report(self) -> dict[str, Any]:
        # PipeWire 0.3 now and then starts a stream and never schedules it. Only new streams cure that.
        self.connection.lost |= self.running and not self.rate and time.monotonic() > self.started_at + 1.5
        return super().report()

    def close(self) -> None:
        for stream in (self.sink, self.output, *self.others):
            self.connection.pw.pw_stream_destroy(stream.handle)


def serve_plans(connection: Connection, open_bus: Callable[[Plan], Runner], after_news: Callable[[], object]) -> None:
    """The main loop of a process that runs plans. It answers each order with a report, and ends when PipeWire does."""
    orders, reports, runners = open(0, "rb"), open(os.dup(1), "wb"), dict[str, Runner]()  # noqa: SIM115
    os.dup2(2, 1)  # an effect may print
    warnings.simplefilter("ignore", RuntimeWarning)
    signal.signal(signal.SIGXCPU, signal.SIG_IGN)
    sys.setswitchinterval(1e-4)
    with suppress(PermissionError):  # if this thread is preempted with the interpreter lock, the callback has to wait
        if resource.getrlimit(resource.RLIMIT_RTTIME)[1] < 0:  # under a limit, opening an effect could get it killed
            os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
    gc.freeze()
    gc.disable()
    while not connection.lost:
        if orders in select.select([orders, connection.fd], [], [])[0]:
            if not orders.peek(1) or not (connection.core or connection.connect()):
                break
            plans, watched = pickle.load(orders)  # a plan of None has not changed
            for name, runner in list(runners.items()):
                old, new = runner.chain.plan, plans.get(name)
                if name not in plans or (new and (new.channels, new.captures) != (old.channels, old.captures)):
                    runners.pop(name).close()
                    gc.collect()
                elif new:
                    runner.update(new)
            for name, plan in plans.items():
                runners[name] = runners.get(name) or open_bus(plan)
                runners[name].watched = name in watched
            report = pickle.dumps({name: runner.report() for name, runner in runners.items()})
            reports.write(struct.pack("I", len(report)) + report)
            reports.flush()
        connection.dispatch()
        after_news()
    os._exit(0)  # the data thread must not call into an interpreter that is shutting down


# ---- Routing: from settings and graph to the moves wanted ------------------------------------------------------------
# A stream is moved through its target.object metadata. WirePlumber saves that only if it is a number, so we give names.
# The entry's type says who wrote it: "eqd" for a rule, "eqd:ROUTE" for one stream's own route, anything else the user.


def choose_outputs(settings: Settings, bus: str, graph: Graph, history: Sequence[str]) -> tuple[list[str], list[str]]:
    """The sinks that a bus should play to, and those of its chosen outputs that are absent."""
    devices = sorted(graph.devices(), key=lambda node: node["priority.session"].zfill(9))
    present = [node.name for node in reversed(devices)]
    earlier = [name for name in history if name in present]
    default = [graph.default()] if graph.default() in present else (earlier + present)[:1]
    special = {"default": default} | {name: [sink_name(name)] for name in settings.buses}
    found = {
        choice: special.get(choice.lower(), [node.name for node in devices if graph.matches(choice, node)])
        for choice in settings.get(eq(bus), "output")
    }
    targets = list(dict.fromkeys(name for names in found.values() for name in names))
    return targets or earlier[:1] or default, [choice for choice in found if not found[choice] and choice != "default"]


def choose_target(stream: Node, settings: Settings, graph: Graph, device: str) -> tuple[str, str]:
    """The type and value that an application's target.object should have. Bypassing streams go to `device`."""
    (kind, value), by_id = graph.target(stream.id), graph.target(stream.id, "target.node")[1]
    if value == "-1" and graph.default() != "eqd":  # how a mixer says "moved to the default device"
        kind = "eqd:bypass"
    if kind.startswith("eqd:") and (route := kind[4:]) in (*settings.buses, "bypass"):
        return kind, device if route == "bypass" else sink_name(route)
    if value and not kind.startswith("eqd"):
        return kind, value
    if by_id.isdecimal() and int(by_id) in graph.nodes and kind in ("", "eqd"):
        # The user's choice. If ours got in first, WirePlumber has forgotten theirs, and learns it again from a serial.
        return ("Spa:Id", graph.nodes[int(by_id)]["object.serial"]) if kind else ("", "")
    rules = [rule for rule in settings.places("app") if graph.matches(rule.name, stream)]
    route, asked = settings.get(rules[-1], "route") if rules else "", stream["target.object"] or stream["node.target"]
    if stream["node.link-group"]:  # another filter's output: moving it could make a loop
        return "", ""
    if route := route or next((bus for bus in settings.buses if sink_name(bus) == asked), ""):
        return "eqd", device if route == "bypass" else sink_name(route)
    if settings.get(DAEMON, "capture") == "none" or stream["node.exclusive"] == "true":
        return "", ""
    default = graph.named(graph.default()) or Node(-1)  # naming the default is following it, as in PulseAudio
    unasked, smart = asked in ("", "-1", "4294967295"), (graph.named("eqd") or Node(-1))["filter.smart"] == "true"
    follows = unasked or kind or asked in (default.name, str(default.id), default["object.serial"])
    if not follows or stream["node.dont-reconnect"] == "true" or (unasked and smart and not default.ours):
        return "", ""  # not ours, or it would end with our sink, or WirePlumber sends it to us by itself
    return "eqd", default.name if default.ours else "eqd"


def route_streams(settings: Settings, graph: Graph, outputs: Mapping[str, Sequence[str]]) -> None:
    by_name = {node.name: node for node in graph.nodes.values()}
    for stream in graph.of_class("Stream/Output/Audio") if outputs["main"] else ():
        kind, value = choose_target(stream, settings, graph, outputs["main"][0])
        if not kind.startswith("eqd") or value in by_name:
            graph.set_target(stream.id, kind, value)
    for bus, targets in outputs.items():
        streams = [by_name.get(output_name(bus, index)) for index in range(len(targets))]
        for own, target in zip(streams, targets):
            if own:
                graph.set_target(own.id, "eqd", target)
        # A volume on a node of ours may stand only where the user's keys or mixer reach it.
        reachable = bus != "main" or "eqd" in (graph.default(), graph.default(key="default.configured"))
        for node in streams if reachable else [*streams, by_name.get("eqd")]:
            if node and node.gain != 1:
                unity = [1.0] * len(node.volumes[CHANNEL_VOLUMES][1])
                graph.set_volumes(node, {VOLUME: ("f", 1.0), MUTE: ("?", False), CHANNEL_VOLUMES: ("f", unity)})


# ---- Equalizer: the control process's state, and its children --------------------------------------------------------

FLAT = Curve(48000, ((),))  # until the graph's rate is known
TASKS: set[asyncio.Task[Any]] = set()  # asyncio holds its tasks only weakly


def start_task(work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
    TASKS.add(task := asyncio.create_task(work))
    task.add_done_callback(TASKS.discard)
    return task


def die_with_parent(signal_number: int) -> None:
    ctypes.CDLL(None).prctl(1, signal_number)  # PR_SET_PDEATHSIG


async def wait_for(event: asyncio.Event, timeout_s: float | None) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()


@dataclass
class BusState:
    curve: Curve = FLAT
    plan: Plan = field(default_factory=lambda: Plan("", FLAT.rate, (), Design(FLAT)))
    report: dict[str, Any] = field(default_factory=dict)  # the latest from the process that runs it
    absent: Sequence[str] = ()  # chosen outputs that are not there
    correction: tuple[str, Settings | None] = ("", None)
    faults: dict[str, str] = field(default_factory=dict)  # by effect: why it is switched off
    comparing: Callable[[Curve], Curve] | None = None  # gives what is heard in the curve's place
    meter: Any = None  # exists while someone looks
    watched_until: float = 0.0


class Equalizer:
    """Holds the settings, and keeps the graph and the children in line with them."""

    def __init__(self, config: Path | None) -> None:
        self.config, self.must_exist = (config or folder("config") / "eq.conf").absolute(), config is not None
        self.settings, self.config_sum = self.read_config()
        self.undo, self.redo, self.step = deque[Settings](maxlen=200), deque[Settings](), ""
        self.history = defaultdict[str, list[str]](list)  # by bus: the devices it has played to, newest first
        self.graph, self.buses, self.started_at = Graph(), dict[str, BusState](), time.monotonic()
        self.problems: dict[str, str] = {}  # what status should mention, by subject
        self.watchers: list[Callable[[str], None]] = []  # called when anything may have changed, with any new problem
        self.children, self.wakes = dict[str, asyncio.Task[None]](), defaultdict[str, asyncio.Event](asyncio.Event)
        self.restart_delay_s: dict[str, float] = {}
        self.progress, self.stopping, self.restarting = asyncio.Event(), asyncio.Event(), False
        if CONTRIB.is_dir():
            contrib("state").keep(self)

    def read_config(self) -> tuple[Settings, int]:
        if not self.must_exist and not os.path.lexists(self.config):
            return default_settings(), -1
        text, encode = read_text(self.config)
        return parse_settings(text, str(self.config)), zlib.crc32(encode(text))

    def note(self, problem: str, subject: str = "") -> None:
        """Log a problem. One with a subject stays in status until it is withdrawn with ""."""
        is_new = problem != self.problems.pop(subject, "")
        self.problems |= {subject: problem} if subject and problem else {}
        if is_new:
            log.log(logging.WARNING if problem else logging.DEBUG, "%s", printable(problem))
            self.tell(problem)

    def tell(self, problem: str = "") -> None:
        self.progress.set()
        for watcher in self.watchers if self.buses else ():
            watcher(problem)

    def wake(self) -> None:
        """Have the children sent their plans and asked for their reports."""
        for event in self.wakes.values():
            event.set()

    def commit(self, new: Settings, step: str = "") -> None:
        """Check new settings whole, then apply them. Changes in a row with the same `step` are undone as one."""
        for place, problem in new.problems():
            raise Refusal(f"[{place.header()}]: {problem}", "CONFLICT")
        changes = new.differences(self.settings)
        check_files(new, {place for place, key in changes if place.kind != "eq" or key == "effects"})
        if changes or new.places("app") != self.settings.places("app"):
            self.undo += [] if step and step == self.step else [self.settings]
            self.step, self.redo = step, deque()
        self.apply(new)

    def apply(self, new: Settings) -> None:
        for place, _ in new.differences(self.settings):  # an effect that was switched off gets another chance
            faults = self.buses[place.bus].faults if place.bus in self.buses else {}
            for name in faults.keys() - ({*new.get(eq(place.bus), "effects")} - {place.name}) if faults else ():
                del faults[name]
        self.settings = new
        self.refresh(reread=True)

    def replan(self, bus: str, state: BusState, reread: bool) -> BusState:
        settings, graph, history = self.settings, self.graph, self.history[bus]
        targets, state.absent = choose_outputs(settings, bus, graph, history) if bus != "mic" else ([], [])
        device = next((node for node in graph.devices() if node.name in targets[:1]), None)
        if device and graph.default():
            history[:] = list(dict.fromkeys([device.name, *history]))[:8]
        if settings.places("device") or state.correction[0]:
            state.correction = contrib("presets").correction(self, bus, device, None if reread else state.correction)
        state.curve = curve_of(settings, bus, state.report.get("rate") or state.plan.rate, state.correction[1])
        heard = state.comparing(state.curve) if state.comparing else state.curve
        # PipeWire runs whatever feeds a running sink, so a bus with nothing linked to it is put to sleep.
        sink = graph.named(sink_name(bus)) or Node(-1)
        awake = bus in ("main", "mic") or any(sink.id in link for link in graph.links.values())
        plan = make_plan(settings, bus, heard, state.plan, off=state.faults, mixer=sink.volumes)
        smart = graph.filters_id and not (device and device["node.link-group"])  # it would take that filter's output
        captures = bus == "main" and settings.get(DAEMON, "capture") == "all" and bool(smart)
        state.plan = replace(plan, targets=tuple(targets), captures=captures, awake=awake)
        return state

    def refresh(self, *, reread: bool = False) -> None:
        """Bring the plans, the routing and the children up to date."""
        if self.stopping.is_set():
            return
        self.buses = {bus: self.replan(bus, self.buses.get(bus) or BusState(), reread) for bus in self.settings.buses}
        outputs = {bus: state.plan.targets for bus, state in self.buses.items() if bus != "mic"}
        route_streams(self.settings, self.graph, outputs)
        wanted = {"audio", *self.settings.get(DAEMON, "helpers"), *({"mic"} & self.buses.keys())}
        for name in self.children.keys() - wanted:
            self.children.pop(name).cancel()
            self.note("", name)
        self.children |= {name: start_task(self.supervise(name)) for name in wanted - self.children.keys()}
        self.wake()
        self.tell()

    def state(self, bus: str) -> str:
        plays, report, output = bus != "mic", self.buses[bus].report, self.graph.named(output_name(bus, 0))
        states = {
            "stopped": self.stopping.is_set(),
            "waiting for PipeWire": not self.graph.core,
            "waiting for WirePlumber": not self.graph.metadata_id,
            "waiting for a device": plays and not self.buses[bus].plan.targets,
            "starting": not report or (plays and not (output and output.id in self.graph.sinks())),
            "running": report.get("running"),
            "idle": True,
        }
        return next(filter(states.get, states))

    async def until(self, condition: Callable[[], object], timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while not condition() and time.monotonic() < deadline:
            self.progress.clear()
            await wait_for(self.progress, deadline - time.monotonic())

    def on_graph(self) -> None:
        """PipeWire has news, or it is time to look for it again."""
        graph, later = self.graph, asyncio.get_running_loop().call_later
        graph.dispatch()
        if graph.lost or not graph.core:
            graph.disconnect()
            self.restart_delay_s.clear()
            if not graph.connect():
                later(0.25, self.on_graph)
        if graph.metadata_is_doubtful:  # PipeWire tells nobody of changes made while a new client binds it: read again
            graph.metadata_is_doubtful = False
            later(0.2, lambda: graph.bind(graph.metadata_id, "Metadata") if graph.metadata_id else None)
        if CONTRIB.is_dir():
            contrib("buses").follow_mixer(self)
        self.refresh()

    async def supervise(self, name: str) -> None:
        """Keep a child running, waiting longer each time that it fails soon after its start."""
        while True:
            started_at = time.monotonic()
            with open(os.memfd_create("eqd"), "r+b") as blame:  # the child notes here which effect it is inside
                status = await self.run_child(name, blame.fileno())
                for bus, effect in re.findall(r"!(\S+) (\S+)", text_of(os.pread(blame.fileno(), 4096, 0))):
                    self.switch_off(bus, effect, "it crashed or hung the audio process")
            for state in self.served_by(name).values():
                state.report = {}
            delay_s = self.restart_delay_s.get(name, 0.025) * 2 if time.monotonic() - started_at < 10 else 0.05
            self.restart_delay_s[name] = delay_s = min(delay_s, 10)
            self.note(f"the {name} process ended with status {status}; next try in {delay_s:g} s", name)
            self.refresh()
            await asyncio.sleep(delay_s)
            self.note("", name)

    async def run_child(self, name: str, blame_fd: int) -> int | None:
        # Run as a module, a child starts from bytecode; a script's syntax tree would stay in memory, some 6 MB.
        runs_plans, program = name in ("audio", "mic"), ["-m", SELF.stem] if SELF.suffix == ".py" else [str(SELF)]
        child = await asyncio.create_subprocess_exec(
            sys.executable,
            *program,
            *(["--audio"] if name == "audio" else ["--tool", name]),
            cwd=SELF.parent,
            stdin=PIPE,
            stdout=PIPE if runs_plans else None,
            pass_fds=[blame_fd],
            process_group=0,
            env=os.environ | {"EQD_PARENT": str(os.getpid()), "EQD_BLAME": str(blame_fd)},
        )
        (ended := start_task(child.wait())).add_done_callback(lambda _: self.wakes[name].set())
        try:
            with suppress(OSError, EOFError):  # a timeout too: silence is a hang
                await (self.exchange(name, child) if runs_plans else asyncio.wait([ended]))
        finally:
            for number in [signal.SIGKILL] if name == "audio" else [signal.SIGTERM, signal.SIGKILL]:
                with suppress(ProcessLookupError):
                    if child.returncode is None:
                        os.kill(child.pid, number)
                await asyncio.wait([ended], timeout=2)
        return child.returncode

    def served_by(self, child: str) -> dict[str, BusState]:
        return {bus: state for bus, state in self.buses.items() if child == ("mic" if bus == "mic" else "audio")}

    def switch_off(self, bus: str, effect: str, reason: str) -> None:
        if bus in self.buses:
            self.buses[bus].faults[effect] = f"the effect {effect} is switched off: {reason}"
            self.note(self.buses[bus].faults[effect])

    async def exchange(self, name: str, child: asyncio.subprocess.Process) -> None:
        """Send plans and take reports, one at a time, so that a burst of changes sends only the last."""
        assert child.stdin and child.stdout
        sent: dict[str, Plan] = {}
        while True:
            await self.until(lambda: self.graph.core, math.inf)
            self.wakes[name].clear()
            # A sink is made once there is something for it to play to, and goes when WirePlumber does.
            states = {
                bus: state
                for bus, state in self.served_by(name).items()
                if self.graph.metadata_id and (bus in (*sent, "mic") or any(map(self.graph.named, state.plan.targets)))
            }
            watched = {bus for bus, state in states.items() if state.watched_until > time.monotonic()}
            news = {bus: state.plan if state.plan != sent.get(bus) else None for bus, state in states.items()}
            is_slow = not sent or any(plan and plan.effects for plan in news.values())  # starting, or opening effects
            sent = {bus: state.plan for bus, state in states.items()}
            child.stdin.write(pickle.dumps((news, watched), protocol=5))
            async with asyncio.timeout(20 if is_slow else 2):
                size = struct.unpack("I", await child.stdout.readexactly(4))[0]
                reports = pickle.loads(await child.stdout.readexactly(size))
            for bus in self.served_by(name):
                self.take_report(bus, reports.get(bus, {}), bus in watched)
            self.tell()
            period_s = 1 / self.settings.get(DAEMON, "meter_rate") if watched else 2.0
            await wait_for(self.wakes[name], period_s if any(each["running"] for each in reports.values()) else None)

    def take_report(self, bus: str, report: dict[str, Any], watched: bool) -> None:
        state = self.buses[bus]
        state.report, state.meter = report, (state.meter or contrib("effects._meter").Meter()) if watched else None
        if state.meter:
            state.meter.feed(state.plan, report)
        for effect in (faulty := report.get("faults", {}).keys() - state.faults.keys()):
            self.switch_off(bus, effect, report["faults"][effect])
        if faulty or report.get("rate", 0) not in (0, state.plan.rate):
            self.refresh()

    async def close(self) -> None:
        """Send the applications home while our sinks still exist, then end the children."""
        self.tell()
        for stream in self.graph.of_class("Stream/Output/Audio", "Stream/Input/Audio"):
            if self.graph.target(stream.id)[0].startswith("eqd"):
                self.graph.set_target(stream.id, "", "")
        self.graph.roundtrip()
        for task in self.children.values():
            task.cancel()
        await asyncio.gather(*self.children.values(), return_exceptions=True)


# ---- Commands: words in, a reply out ---------------------------------------------------------------------------------
# Here are those that a running equalizer cannot do without. Any other word loads contrib/commands/.


@dataclass
class Call:
    daemon: Equalizer
    words: list[str] = field(default_factory=list)
    bus: str = "main"
    json: bool = False
    cwd: str = ""  # the caller's, if it is known

    @property
    def settings(self) -> Settings:
        return self.daemon.settings

    @property
    def state(self) -> BusState:
        if self.bus not in self.daemon.buses:
            raise Refusal(f"there is no bus {self.bus[:50]!r}; {suggest(self.bus, self.daemon.buses)}", "NOT_FOUND")
        return self.daemon.buses[self.bus]


@dataclass
class Reply:
    data: Any = field(default_factory=dict)  # for --json
    lines: list[str] = field(default_factory=list)  # for people
    warnings: list[str] = field(default_factory=list)
    settings: Settings | None = None  # to commit
    step: str = ""  # see Equalizer.commit()
    stream: Callable[[asyncio.StreamWriter], None] | None = None  # gets the connection after the reply, for events


COMMANDS: dict[str, tuple[str, str, Callable[..., Any]]] = {}  # by name: usage, summary, handler


def command(usage: str, summary: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Register a handler under the lower-case words that open `usage`. It gets the Call and the rest of the words."""
    return lambda run: COMMANDS.setdefault(re.split(" [^a-z]", usage)[0], (usage, summary, run))[2]


def refuse_usage(name: str) -> Any:
    raise Refusal("usage: " + " | ".join(each[0] for key, each in COMMANDS.items() if name in (key, key.split()[0])))


def show(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(show, value))
    return "-" if value is None else Param("", "").show(value)


def band_at(call: Call, number: str) -> Place:
    if (place := Place("band", number.lstrip("0"), call.bus)) not in call.settings.sections:
        raise Refusal(f"there is no band {number[:50]}; see eqctl bands, or add one", "NOT_FOUND")
    return place


def address(call: Call, words: Sequence[str]) -> tuple[Place, str, Sequence[str]]:
    """The section and key that the first words name, as in "1 gain", "preamp" or "limiter.ceiling", and the rest."""
    taken = 2 if words[0].isdecimal() else 1
    scope, _, key = ".".join(words[:taken]).rpartition(".")
    if rule := re.fullmatch(r"(app|device)\.(.+)", scope, re.DOTALL):
        same = [place for place in call.settings.places(rule[1]) if place.name.lower() == rule[2].lower()]
        place = same[0] if same else Place(rule[1], rule[2])
    elif scope:
        place = band_at(call, scope) if scope.isdecimal() else parse_header(scope, call.bus)
    else:
        place = DAEMON if key.lower() in TABLE["eqd"] else eq(call.bus)
    place.param(key.lower())
    return place, key.lower(), words[taken:]


def value_at(call: Call, place: Place, key: str) -> Any:
    if place.kind == "band" and key not in call.settings.values(place):  # q from bw, or bw from q
        band, rate = call.settings.bands[place.bus][int(place.name)], call.state.plan.rate
        return round(band.q_at(rate) if key == "q" else math.asinh(0.5 / band.q) / band.warp(rate), 4)
    return call.settings.get(place, key)


@command("get [KEY]", "print a value, as in get 1 gain or get limiter.ceiling; alone, list every key")
def get_value(call: Call, *words: str) -> Reply:
    if not words or "".join(words).isdecimal():
        return Reply(*contrib("commands.values").list_values(call, "".join(words)))
    place, key, rest = address(call, words)
    value = refuse_usage("get") if rest else value_at(call, place, key)
    return Reply(value, [place.param(key).show(value)])


@command("set KEY VALUE...", "set a value, as in set 1 gain 6, set 1 freq 80 q 1.2 or set mute toggle")
def set_value(call: Call, first: str, second: str, *more: str) -> Reply:
    place, key, rest = address(call, [first, second, *more])
    given, values = {key: list[str]()}, dict[str, Value]()
    for word in rest:
        if place.kind == "band" and given[key] and word.lower() in TABLE["band"]:
            given[key := word.lower()] = []
        else:
            given[key].append(word)
    for key, words in given.items():
        text, now = ("," if key == "output" else " ").join(words or refuse_usage("set")), call.settings.get(place, key)
        values[key] = not now if isinstance(now, bool) and text == "toggle" else parse_value(place, key, text)
    emptied = place.kind in ("app", "device") and not values[key]
    new = call.settings.without([place]) if emptied else call.settings.change(place, **values)
    return Reply({place.label(key): value for key, value in values.items()}, settings=new)


@command("reload", "read eq.conf again, as SIGHUP does; undo brings the live settings back")
def reload_config(call: Call) -> Reply:
    new, config_sum = call.daemon.read_config()
    check_files(new, new.sections)
    call.daemon.config_sum = config_sum
    for state in call.daemon.buses.values():
        state.faults.clear()
    return Reply(settings=new if new.differences(call.settings) else replace(new, presets=call.settings.presets))


@command("status", "say what the equalizer is doing, and what is amiss")
async def print_status(call: Call) -> Reply:
    daemon, stale = call.daemon, call.state.report
    daemon.wake()
    await daemon.until(lambda: not stale or call.state.report is not stale, 0.2)
    plan, report = call.state.plan, {"realtime": False} | call.state.report
    status = dict[str, Any](state=daemon.state(call.bus), bus=call.bus, device=plan.targets, rate=plan.rate)
    status |= {key: report.get(key, 0) for key in ("quantum", "dsp_load", "missed_cycles", "realtime")}
    status |= contrib("status").details(call) if CONTRIB.is_dir() else {}
    lines = [f"{key}: {show(value)}".rstrip() for key, value in status.items() if key != "notes"]
    return Reply(status, lines + [f"note: {note}" for note in status.get("notes", ())])


@command("start", "start the daemon in the background, unless it runs")
@command("version", "print eqd's version")
def print_version(_call: Call) -> Reply:
    return Reply({"version": VERSION}, [f"eqd {VERSION}"])


@command("restart", "stop the daemon and start it again")
@command("stop", "stop the daemon")
def stop_daemon(call: Call) -> None:
    call.daemon.restarting = call.words[0] == "restart" and bool(call.daemon.read_config())  # a bad file refuses it
    call.daemon.stopping.set()


def find_handler(call: Call) -> Callable[[], Any]:
    if "".join(call.words[:1]) not in COMMANDS:
        contrib("commands").load_all()
    name = " ".join(call.words[:2]) if " ".join(call.words[:2]) in COMMANDS else "".join(call.words[:1])
    if name not in (groups := dict.fromkeys(key.split()[0] for key in COMMANDS)) and name not in COMMANDS:
        raise Refusal(f"there is no command {name[:50]!r}; {suggest(name, groups)}", "UNKNOWN_OP")
    run, args = (COMMANDS.get(name) or refuse_usage(name))[2], call.words[len(name.split()) :]
    try:
        inspect.signature(run).bind(call, *args)
    except TypeError:
        refuse_usage(name)
    return partial(run, call, *args)


async def execute(call: Call) -> Reply:
    """Run a command. From reading the settings to committing new ones nothing else runs, so no change is lost."""
    daemon, words = call.daemon, call.words
    while words[1:] and re.fullmatch("--json|--bus(=.+)?", words[0]):
        option = words.pop(0)
        call.json |= option == "--json"
        call.bus = call.bus if option == "--json" else (option[6:] or words.pop(0)).lower()
    before, old_curve, answer = daemon.settings, call.state.curve, find_handler(call)()
    reply: Reply = (await answer if inspect.isawaitable(answer) else answer) or Reply()
    if reply.settings:
        daemon.commit(reply.settings, reply.step)
    if daemon.settings is not before and call.bus in daemon.buses and (reply.settings or not reply.data):
        if (peak := peak_db(call.state.curve)) > max(peak_db(old_curve), 0.04) + 0.01:
            reply.warnings.append(f"the curve now peaks at {peak:+.1f} dB and can clip; set preamp auto prevents that")
        reply.warnings += [daemon.problems["state"]] if "state" in daemon.problems else []
    return reply


# ---- Server: the socket and the FIFO ---------------------------------------------------------------------------------

MAX_LINE_BYTES, MAX_CLIENTS = 65536, 128


async def read_lines(reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
    """Lines until the end of input. One that is too long comes at once, cut short, and the rest of it is skipped."""
    pending, skipping = b"", False
    while (chunk := await reader.read(65536)) or pending:
        *lines, pending = (pending + (chunk or b"\n")).split(b"\n")
        if skipping and lines:
            lines, skipping = lines[1:], False
        if skipping or len(pending) > MAX_LINE_BYTES:
            lines, pending, skipping = lines if skipping else [*lines, pending], b"", True
        for line in filter(bytes.strip, lines):
            yield line
            await asyncio.sleep(0)  # let the others have a turn


class Server:
    def __init__(self, daemon: Equalizer, runtime: Path) -> None:
        self.daemon, self.runtime, self.clients, self.closed = daemon, runtime, 0, asyncio.Event()

    async def answer(self, line: bytes, from_eqctl: bool = False) -> tuple[Reply, bytes]:
        """The reply to a line, or to eqctl's folder and words, each ended by a NUL."""
        call = Call(self.daemon)
        try:
            if (too_long := len(line) > MAX_LINE_BYTES) or self.daemon.stopping.is_set():
                raise Refusal("the line is over 64 KiB") if too_long else Refusal("eqd is stopping", "BUSY")
            try:
                fields = os.fsdecode(line).split("\0")[:-1] if from_eqctl else ["", *shlex.split(line.decode())]
                call.cwd, *call.words = fields
            except ValueError as error:
                raise Refusal(f"the line is not shell-quoted UTF-8: {error}") from None
            reply = await execute(call)
            if self.daemon.stopping.is_set():
                await self.closed.wait()
            data = reply.data | {"warnings": reply.warnings} if reply.warnings else reply.data
            lines = [json.dumps(data)] if call.json else reply.lines + [f"warning: {text}" for text in reply.warnings]
            return reply, ("".join(f" {printable(text)}\n" for text in lines) + "ok\n").encode()
        except Refusal as error:
            return Reply(), f"error {error.code} {printable(str(error))}\n".encode()
        except Exception as error:
            log.exception("a command failed")
            return Reply(), f"error INTERNAL {printable(repr(error))}; please report this\n".encode()

    async def serve_socket(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.clients += 1
        with suppress(OSError, asyncio.CancelledError), closing(writer):
            if self.clients > MAX_CLIENTS:
                writer.write(f"error BUSY there are {MAX_CLIENTS} clients already; try again\n".encode())
                raise ConnectionRefusedError
            async for line in read_lines(reader):
                reply, data = await self.answer(line)
                writer.write(data)
                if reply.stream:
                    reply.stream(writer)
                await writer.drain()
        self.clients -= 1

    async def serve_fifo(self, fd: int) -> None:
        """A writer's closing ends its line too. The FIFO is then opened anew, or it would stay readable for ever."""
        while True:
            reader, pipe = asyncio.StreamReader(), open(os.dup(fd), "rb")  # noqa: SIM115 (the transport closes it)
            await asyncio.get_running_loop().connect_read_pipe(partial(asyncio.StreamReaderProtocol, reader), pipe)
            async for line in read_lines(reader):
                if re.fullmatch(rb"@[0-9.]+", line):
                    start_task(self.serve_eqctl(self.runtime / f"call.{line[1:].decode()}"))
                else:
                    await asyncio.wait([start_task(self.log_answer(line))], timeout=2)  # in order, unless it is slow
            fd, old = os.open(f"/proc/self/fd/{fd}", os.O_RDONLY | os.O_NONBLOCK), fd
            os.close(old)

    async def log_answer(self, line: bytes) -> None:
        for text in (await self.answer(line))[1].decode().splitlines():
            if text.startswith(("error", " warning: ")):
                self.daemon.note(f"{text_of(line[:80])}: {text.strip()}")

    async def serve_eqctl(self, fifo: Path) -> None:
        """eqctl leaves its words in a file and waits at a FIFO of its own; see docs/wire.md."""
        words, loop, flags = Path(f"{fifo}.words"), asyncio.get_running_loop(), os.O_WRONLY | os.O_NONBLOCK
        with suppress(OSError):  # eqctl has given up, and so the command is not run
            with words.open("rb") as file:
                work = start_task(self.answer(file.read(MAX_LINE_BYTES + 1), from_eqctl=True))
            words.unlink()
            while not (await asyncio.wait([work], timeout=1))[0]:
                with open(os.open(fifo, flags), "wb") as pipe:
                    pipe.write(b"wait\n")
            pipe = open(os.open(fifo, flags), "wb")  # noqa: SIM115 (the transport closes it)
            fifo.unlink()
            protocol, (reply, data) = asyncio.StreamReaderProtocol(asyncio.StreamReader()), work.result()
            transport, _ = await loop.connect_write_pipe(lambda: protocol, pipe)
            (writer := asyncio.StreamWriter(transport, protocol, None, loop)).write(data)
            (reply.stream or asyncio.StreamWriter.close)(writer)


# ---- Main ------------------------------------------------------------------------------------------------------------


def take_lock(runtime: Path) -> int:
    """Become the only daemon. The lock goes with the process, so files left by a killed one hinder nothing."""
    while True:
        runtime.mkdir(mode=0o700, exist_ok=True)
        runtime.chmod(0o700)
        lock = os.open(runtime / "eqd.pid", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refusal(f"eqd is already running, as process {os.read(lock, 20).decode().strip()}") from None
        if os.fstat(lock).st_nlink:  # else a daemon that was stopping has just removed it
            os.ftruncate(lock, os.write(lock, f"{os.getpid()}\n".encode()))
            return lock
        os.close(lock)


async def run_daemon(config: Path | None, ready_fd: int | None) -> bool:
    """Run until stopped; true if a restart was asked for."""
    loop, lock = asyncio.get_running_loop(), take_lock(runtime := folder("runtime"))
    made = ("control.sock", "control.fifo", "config")
    try:
        for name in made:
            (runtime / name).unlink(missing_ok=True)
        server = Server(daemon := Equalizer(config), runtime)
        loop.add_signal_handler(signal.SIGHUP, lambda: start_task(server.log_answer(b"reload")))
        loop.add_signal_handler(signal.SIGUSR1, daemon.wake)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, daemon.stopping.set)
        loop.add_reader(daemon.graph.fd, daemon.on_graph)
        daemon.on_graph()
        if config:
            (runtime / "config").symlink_to(daemon.config)  # for eqctl restart
        os.mkfifo(runtime / "control.fifo", 0o600)
        start_task(server.serve_fifo(os.open(runtime / "control.fifo", os.O_RDONLY | os.O_NONBLOCK)))
        await asyncio.start_unix_server(server.serve_socket, runtime / "control.sock", backlog=1024)
        (runtime / "control.sock").chmod(0o600)
        await daemon.until(lambda: daemon.state("main") != "starting", 3)
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.sendto(b"READY=1", re.sub("^@", "\0", os.environ.get("NOTIFY_SOCKET", "")))
        with suppress(OSError), open(os.devnull if ready_fd is None else ready_fd, "w") as pipe:
            pipe.write("ready\n")
        log.info("ready: %s", daemon.state("main"))
        await daemon.stopping.wait()
        await daemon.close()
    finally:
        for name in (*made, "eqd.pid"):
            (runtime / name).unlink(missing_ok=True)
        os.close(lock)
    server.closed.set()
    await asyncio.sleep(0.05)  # the reply to stop
    with suppress(OSError):
        runtime.rmdir()
    return daemon.restarting


def main() -> int:
    parser = argparse.ArgumentParser(prog="eqd", description="A system-wide equalizer for PipeWire. eqctl controls it.")
    parser.add_argument("--config", type=Path, metavar="FILE", help="in place of $XDG_CONFIG_HOME/eqd/eq.conf")
    parser.add_argument("--check", nargs="?", const="", metavar="FILE", help="check and print the config, or FILE")
    parser.add_argument("--ready-fd", type=int, metavar="FD", help="write a line to this descriptor when ready")
    parser.add_argument("--version", action="version", version=f"eqd {VERSION}")
    parser.add_argument("--tool", nargs=argparse.REMAINDER, help="run a tool with its arguments, as eqctl does")
    parser.add_argument("--audio", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args(sys.argv[1:3] if sys.argv[1:2] == ["--tool"] else None)  # the rest is the tool's
    logging.basicConfig(format="eqd: %(message)s", level=logging.INFO)
    sys.modules.setdefault("eqd", sys.modules[__name__])  # so that contrib imports this very module
    if parent := os.environ.get("EQD_PARENT"):
        die_with_parent(signal.SIGTERM if args.tool else signal.SIGKILL)
        if os.getppid() != int(parent):
            return 1
    try:
        if args.tool:
            return int(contrib("tools").load_tool(args.tool[0]).main(sys.argv[3:]) or 0)
        if args.audio:
            serve_plans(connection := Connection(realtime=realtime_is_safe()), partial(Bus, connection), lambda: None)
        elif args.check is not None:
            path = Path(args.check or args.config or folder("config") / "eq.conf")
            settings = read_settings(path) if args.check or args.config or os.path.lexists(path) else default_settings()
            check_files(settings, settings.sections)
            print(settings.text(), end="")
        else:
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            if asyncio.run(run_daemon(args.config, args.ready_fd)):
                os.execv(sys.executable, [sys.executable, SELF, *(["--config", args.config] if args.config else [])])
    except (Refusal, OSError) as error:
        if not isinstance(error, BrokenPipeError):
            print(f"{'eqctl' if args.tool else 'eqd'}: {printable(str(error))}", file=sys.stderr)
        return 3 if getattr(error, "code", "") == "NO_DAEMON" else 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
