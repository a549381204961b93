"""Peaks between the samples, by the oversampling of ITU-R BS.1770, annex 2."""

from __future__ import annotations

import numpy as np

from eqd import Array

TAPS = 32
LAG_FRAMES = TAPS // 2
RUN_FRAMES = 16  # one row of the matrix product gives this many


def interpolator(offsets: Array) -> Array:
    """A Kaiser-windowed sinc, at these distances in frames."""
    window = np.i0(9 * np.sqrt(np.maximum(1 - (offsets / LAG_FRAMES) ** 2, 0))) / np.i0(9)
    taps: Array = np.sinc(offsets) * window
    return taps


def phases(oversample: int, cautious: bool) -> Array:
    """A row of taps for each point that is looked at from one sample to the next."""
    offsets = np.arange(TAPS) - (LAG_FRAMES - 1) - np.arange(oversample)[:, None] / oversample
    taps = interpolator(offsets)
    if not cautious or oversample == 1:
        return taps
    # A crest can lie half a step from the nearest point, which then reads low by an amount that goes with the
    # curvature. Adding half of that amount halves the worst error. The samples themselves are still looked at.
    half_step = 0.5 / oversample
    shortfall = taps - (interpolator(offsets - half_step) + interpolator(offsets + half_step)) / 2
    return np.vstack([taps[:1], taps + shortfall / 2])


class TruePeak:
    """The highest magnitude on any channel from each sample to the next, LAG_FRAMES late."""

    def __init__(self, channels: int, oversample: int, *, cautious: bool = False, gain: float = 1.0) -> None:
        taps = phases(oversample, cautious) * gain
        taps[np.abs(taps) < 1e-12] = 0
        self.matrix = np.zeros((len(taps), RUN_FRAMES + TAPS - 1, RUN_FRAMES), np.float32)
        for frame in range(RUN_FRAMES):
            self.matrix[:, frame : frame + TAPS, frame] = taps
        self.history, self.frames = np.zeros((channels, TAPS - 1), np.float32), 0

    def lay_out(self, frames: int) -> None:
        """Make the arrays and views for blocks of this length, so that run() only copies and computes."""
        channels, runs, width = len(self.history), -(-frames // RUN_FRAMES), RUN_FRAMES + TAPS - 1
        line = np.zeros((channels, TAPS - 1 + runs * RUN_FRAMES), np.float32)
        line[:, : TAPS - 1] = self.history
        self.frames, self.history = frames, line[:, : TAPS - 1]
        self.newest, self.next_history = line[:, TAPS - 1 :][:, :frames], line[:, frames:][:, : TAPS - 1]
        self.windows = np.lib.stride_tricks.sliding_window_view(line, width, axis=1)[:, ::RUN_FRAMES]
        self.rows = np.empty((channels, runs, width), np.float32)
        self.flat_rows = self.rows.reshape(-1, width)
        self.points = np.empty((len(self.matrix), channels * runs, RUN_FRAMES), np.float32)
        self.by_frame = self.points.reshape(-1, runs * RUN_FRAMES)[:, :frames]

    def run(self, block: Array, floor: float = 0.0) -> Array:
        """A float32 for each frame, and none under `floor`."""
        if block.shape[1] != self.frames:
            self.lay_out(block.shape[1])
        self.newest[...] = block
        self.rows[...] = self.windows
        self.history[...] = self.next_history
        np.matmul(self.flat_rows, self.matrix, self.points)
        np.abs(self.points, self.points)
        peaks: Array = np.maximum.reduce(self.by_frame, initial=floor)
        return peaks
