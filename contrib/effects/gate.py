"""A noise gate with hysteresis and hold."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from eqd import Array, Effect, Param

from ._smoothing import Follower, pieces


class Gate(Effect):
    """Shuts out the noise between sounds."""

    PARAMS: ClassVar[Mapping[str, Param]] = {
        "threshold": Param(-45.0, "a peak over this opens it", -100, 0, "dB"),
        "hysteresis": Param(6.0, "peaks this far under the threshold still keep it open", 0, 24, "dB"),
        "range": Param(60.0, "how far it turns down when shut", 0, 120, "dB"),
        "attack": Param(2.0, "time constant of opening", 0.1, 200, "ms"),
        "hold": Param(150.0, "how long it stays open after the last peak", 1, 5000, "ms"),
        "release": Param(60.0, "time constant of shutting", 1, 5000, "ms"),
    }

    def __init__(self, rate: int, channels: tuple[str, ...], values: Mapping[str, Any]) -> None:
        self.opens_at, self.shut_gain = 10 ** (values["threshold"] / 20), 10 ** (-values["range"] / 20)
        self.stays_at = self.opens_at * 10 ** (-values["hysteresis"] / 20)
        self.hold_frames = round(values["hold"] * rate / 1000)
        self.follower = Follower(values["attack"] * rate / 1000, values["release"] * rate / 1000)
        self.is_open, self.quiet_frames = False, 0

    def inherit(self, old: Gate) -> None:
        self.follower.inherit(old.follower)
        self.is_open = old.is_open

    def process(self, block: Array) -> None:
        for piece in pieces(block, self.follower.max_frames):
            peaks, now = np.maximum.reduce(np.abs(piece)), np.arange(piece.shape[1])
            # For each frame, when each thing last happened. It is open if a peak came after the hold last ran out.
            sound = np.maximum.accumulate(np.where(peaks > self.stays_at, now, -1 - self.quiet_frames))
            ran_out = np.maximum.accumulate(np.where(now - sound > self.hold_frames, now, -2))
            opened = np.maximum.accumulate(np.where(peaks > self.opens_at, now, -1 if self.is_open else -2))
            openness = (opened > ran_out).astype(float)
            self.is_open, self.quiet_frames = bool(openness[-1]), int(now[-1] - sound[-1])
            self.follower.run(openness)
            piece *= self.shut_gain + (1 - self.shut_gain) * openness

    def meters(self) -> dict[str, float]:
        return {"gate_gain_db": 20 * math.log10(self.shut_gain + (1 - self.shut_gain) * self.follower.level)}


EFFECT = Gate
