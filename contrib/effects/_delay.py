"""A delay line, for sound that passes an effect by and must stay in step with it."""

import numpy as np

from eqd import Array


class DelayLine:
    def __init__(self, channels: int, frames: int) -> None:
        self.waiting = np.zeros((channels, frames))

    def delayed(self, block: Array) -> Array:
        """Take in a block, and give as many frames of what came earlier."""
        joined = np.concatenate([self.waiting, block], axis=1)
        self.waiting = joined[:, block.shape[1] :]
        return joined[:, : block.shape[1]]
