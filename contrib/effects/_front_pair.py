"""Effects made for stereo on a bus with more channels: which of them get only FL and FR, and running them there."""

from collections.abc import Callable
from contextlib import suppress

from eqd import Array, Effect, Refusal

from ._delay import DelayLine

FRONT = ("FL", "FR")


def fit(
    make: Callable[[tuple[str, ...]], Effect], channels: tuple[str, ...], follows_device: bool
) -> tuple[Effect, bool]:
    """The effect for these channels, and whether it was made for the front pair alone.

    One that refuses them gets the pair. So does one that calls itself `stereo`, unless the user has named the channels.
    """
    if channels == FRONT or not set(FRONT) <= set(channels):
        return make(channels), False
    if follows_device:
        with suppress(Refusal):
            if getattr(effect := make(FRONT), "stereo", False):
                return effect, True
    try:
        return make(channels), False
    except Refusal:
        with suppress(Refusal):
            return make(FRONT), True
        raise


class FrontPair:
    """Gives FL and FR to an effect. The other channels pass, as late as it makes those two."""

    def __init__(self, effect: Effect, channels: tuple[str, ...], delay: int) -> None:
        self.effect = effect
        self.rows = [channels.index(name) for name in FRONT]
        self.line = DelayLine(len(channels), delay) if delay else None

    def process(self, block: Array) -> None:
        pair = block[self.rows]
        self.effect.process(pair)
        if self.line:
            block[...] = self.line.delayed(block)
        block[self.rows] = pair
