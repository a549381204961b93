"""Recursive smoothers without a loop over samples.

Dividing frame n by decayⁿ turns y[n] = decay·y[n-1] + x[n] into a running sum, and a decaying peak into a running
maximum; numpy has both. The scale grows exponentially, so blocks are taken in pieces short enough not to overflow.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from eqd import Array

NEPERS_PER_DB = math.log(10) / 20  # levels are natural logarithms, which saves a multiplication each way
PIECE_FRAMES = 2048  # also keeps the scratch arrays within the cache
MAX_TIME_CONSTANTS = 500  # in one piece: e⁵⁰⁰ leaves float64 room for any signal
NEGLIGIBLE = 1e-30  # keeps a state from decaying into subnormal numbers, which are slow


def pieces(block: Array, frames: int) -> Sequence[Array]:
    """Views of the block, none longer than `frames`."""
    if block.shape[1] <= frames:
        return (block,)
    return [block[:, start : start + frames] for start in range(0, block.shape[1], frames)]


def decay_powers(time_frames: float) -> Array:
    """What is left after 1, 2, 3... frames, for as many as a piece may have."""
    frames = max(min(PIECE_FRAMES, int(MAX_TIME_CONSTANTS * time_frames)), 1)
    return np.exp(-np.arange(1, frames + 1) / time_frames)


class Lowpass:
    """A one-pole lowpass on each row."""

    def __init__(self, time_frames: float, rows: int) -> None:
        self.decay = decay_powers(time_frames)
        self.feed, self.max_frames = (1 - self.decay[0]) / self.decay, len(self.decay)
        self.state = np.zeros(rows)

    def run(self, rows: Array) -> None:
        """In place, on at most max_frames."""
        frames = rows.shape[1]
        rows *= self.feed[:frames]
        rows[:, 0] += self.state
        np.add.accumulate(rows, 1, out=rows)
        rows *= self.decay[:frames]
        self.state = rows[:, -1] + NEGLIGIBLE


class Follower:
    """Follows a signal that is never negative, up at one speed and down at another. Frame by frame:

    peak = max(x, x + (peak - x)·release);  level = peak + (level - peak)·attack
    """

    def __init__(self, attack_frames: float, release_frames: float) -> None:
        attack, release = decay_powers(attack_frames), decay_powers(release_frames)
        self.max_frames = frames = min(len(attack), len(release))
        self.attack, self.growth, self.release_feed = attack, 1 / release, float(1 - release[0])
        self.handover = release[:frames] * (1 - attack[0]) / attack[:frames]  # from the one's scale to the other's
        self.peak = self.level = 0.0

    def inherit(self, old: Follower) -> None:
        self.peak, self.level = old.peak, old.level

    def run(self, signal: Array) -> None:
        """In place, on at most max_frames."""
        frames = len(signal)
        # The peak is a plain lowpass of the signal, plus the decaying maximum of what the signal exceeds that by.
        signal *= self.growth[:frames]
        lowpass = np.add.accumulate(signal)
        lowpass *= self.release_feed
        signal -= lowpass
        signal[0] = max(signal.item(0), self.peak)
        running_max(signal, signal)
        signal += lowpass
        self.peak = signal.item(-1) / self.growth.item(frames - 1) + NEGLIGIBLE
        signal *= self.handover[:frames]
        signal[0] = signal.item(0) + self.level
        np.add.accumulate(signal, out=signal)
        signal *= self.attack[:frames]
        self.level = signal.item(-1)


def running_max(values: Array, out: Array) -> None:
    np.fmax.accumulate(values, -1, out=out)  # faster than maximum, which looks out for NaN
