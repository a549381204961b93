"""Levels before and after a bus's chain. It runs in the control process, on blocks that the callback copies out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from eqd import Array, Plan

WINDOW_S = 0.4  # of the RMS
FLOOR = 1e-6  # -120 dB stands for silence


def decibels(amplitudes: Array) -> Any:
    return np.round(20 * np.log10(np.maximum(amplitudes, FLOOR)), 2).tolist()


class Meter:
    """Lives for as long as someone looks, so clips are counted from the first look."""

    def __init__(self) -> None:
        self.format: tuple[int, tuple[str, ...]] = (0, ())
        self.recent, self.clips = np.zeros((2, 0, 0)), np.zeros(2, int)
        self.reading: dict[str, Any] = {}
        self.full = False  # whether the reading covers a whole window

    def feed(self, plan: Plan, report: Mapping[str, Any]) -> bool:
        """Take a report of the audio process; true if that gave a new reading."""
        taps = [tap for tap in report["taps"] if len(tap[0]) == len(plan.channels) and report["running"]]
        if self.format != (plan.rate, plan.channels) or not report["running"]:
            self.format, self.recent = (plan.rate, plan.channels), np.zeros((2, len(plan.channels), 0))
        if not taps and report["running"] and self.reading:
            return False
        blocks = np.nan_to_num(np.concatenate(taps, axis=2)).astype(float) if taps else self.recent[..., :0]
        window_frames = round(WINDOW_S * plan.rate)
        self.recent = np.concatenate([self.recent, blocks], axis=2)[..., -window_frames:]
        self.full = self.recent.shape[2] == window_frames
        self.clips += (np.abs(blocks) > 1).sum(axis=(1, 2))
        peaks = np.abs(blocks).max(axis=2, initial=0)
        rms = np.sqrt((self.recent**2).sum(axis=2) / max(self.recent.shape[2], 1))
        self.reading = {"channels": plan.channels}
        for index, side in enumerate(("input", "output")):
            levels = {"peak_db": decibels(peaks[index]), "rms_db": decibels(rms[index])}
            self.reading[side] = levels | {"clips": int(self.clips[index])}
        for values in report.get("meters", ()):
            self.reading |= {key: round(self.reading.get(key, 0) + value, 2) for key, value in values.items()}
        return bool(taps) or not report["running"]


def silence(plan: Plan) -> dict[str, Any]:
    """The reading when nothing plays."""
    meter = Meter()
    meter.feed(plan, {"taps": [], "running": False})
    return meter.reading
