"""Crossfeed. Each side trades some of its lows for the other's; the lowpass also makes them late, as a head does."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from eqd import Array, Effect, Param

from ._smoothing import Lowpass, pieces

PAIRS = (("FL", "FR"), ("SL", "SR"), ("RL", "RR"))


class Crossfeed(Effect):
    """Lets each ear hear some of the other side, for headphones; the centre is untouched."""

    PARAMS: ClassVar[Mapping[str, Param]] = {
        "cutoff": Param(700.0, "above this, less and less crosses over", 200, 2000, "Hz"),
        "separation": Param(4.5, "how much quieter one side's bass is in the other ear", 0, 20, "dB"),
    }
    stereo = True

    def __init__(self, rate: int, channels: tuple[str, ...], values: Mapping[str, Any]) -> None:
        pairs = [tuple(map(channels.index, pair)) for pair in PAIRS if set(pair) <= set(channels)]
        self.pairs = [(left, right, Lowpass(rate / (2 * math.pi * values["cutoff"]), 1)) for left, right in pairs]
        self.share = 1 / (1 + 10 ** (values["separation"] / 20))

    def process(self, block: Array) -> None:
        for left, right, lowpass in self.pairs:
            for piece in pieces(block, lowpass.max_frames):
                traded = (piece[right] - piece[left]) * self.share
                lowpass.run(traded[None])
                piece[left] += traded
                piece[right] -= traded


EFFECT = Crossfeed
