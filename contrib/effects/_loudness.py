"""Loudness by ITU-R BS.1770: its weighting, and a meter with its windows and gates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from eqd import Array, Band, Curve, Design, Filter

SILENCE_DB = -120.0
SLOTS_PER_S = 100
STEP_SLOTS, MOMENTARY_SLOTS, SHORT_TERM_SLOTS = 10, 40, 300
ABSOLUTE_GATE_LUFS, RELATIVE_GATE_LU = -70, -10
BINS_PER_LU, TOP_LUFS = 50, 30


def k_weighting(rate: int, channels: int) -> Curve:
    """The bands that give the standard's two biquads at 48 kHz. Its shelf is known by its pole, ours by its middle."""
    shelf_hz = math.atan(math.tan(math.pi * 1681.9745 / rate) / 10 ** (3.99984 / 80)) * rate / math.pi
    bands = Band("highshelf", shelf_hz, 3.99984, 0.707175), Band("highpass", 38.13547, q=0.500327)
    return Curve(rate, (bands,) * channels, gain_db=0.04328)  # the standard's highpass ends that far over 0 dB


def channel_weights(channels: Sequence[str]) -> Array:
    """Surrounds count more and the LFE not at all. In 7.1 the surrounds are the side pair alone."""
    surrounds = ("SL", "SR") if "SL" in channels else ("RL", "RR")
    return np.array([0.0 if name == "LFE" else 1.41 if name in surrounds else 1.0 for name in channels])


def lufs(power: float) -> float:
    return max(10 * math.log10(power) - 0.691, SILENCE_DB) if power > 0 else SILENCE_DB


class Integrator:
    """Gated loudness of any number of 400 ms blocks. A histogram stands in for their list, which would grow."""

    def __init__(self) -> None:
        self.counts, self.powers = np.zeros((2, (TOP_LUFS - ABSOLUTE_GATE_LUFS) * BINS_PER_LU))

    def bin(self, level_lufs: float) -> int:
        return min(max(int((level_lufs - ABSOLUTE_GATE_LUFS) * BINS_PER_LU), 0), len(self.counts) - 1)

    def add(self, power: float) -> None:
        if lufs(power) > ABSOLUTE_GATE_LUFS:
            self.counts[index := self.bin(lufs(power))] += 1
            self.powers[index] += power

    def above(self, gate_lufs: float) -> float:
        first = self.bin(gate_lufs)
        return lufs(self.powers[first:].sum() / max(self.counts[first:].sum(), 1))

    def loudness(self) -> float:
        return self.above(self.above(ABSOLUTE_GATE_LUFS) + RELATIVE_GATE_LU)


class Windows:
    """The weighted power of the last three seconds in slots of 10 ms. It hands each gating block to an Integrator."""

    def __init__(self, rate: int, channels: Sequence[str], integrator: Integrator) -> None:
        self.rate, self.weights, self.integrator = rate, channel_weights(channels), integrator
        self.filter = Filter(Design(k_weighting(rate, len(channels))))
        self.slots, self.frames, self.unfinished = np.zeros(0), 0, 0.0

    def feed(self, block: Array) -> None:
        self.filter.process(weighted := np.array(block, float, order="C"))
        done, end = self.frames * SLOTS_PER_S // self.rate, self.frames + block.shape[1]
        finished = end * SLOTS_PER_S // self.rate - done
        slot_of_frame = np.arange(self.frames, end) * SLOTS_PER_S // self.rate - done
        sums = np.bincount(slot_of_frame, self.weights @ weighted**2, finished + 1) * (SLOTS_PER_S / self.rate)
        sums[0] += self.unfinished
        slots, first = np.append(self.slots, sums[:finished]), done - len(self.slots)
        for stop in range(max(done - done % STEP_SLOTS + STEP_SLOTS, MOMENTARY_SLOTS), done + finished + 1, STEP_SLOTS):
            self.integrator.add(slots[stop - first - MOMENTARY_SLOTS : stop - first].mean())
        self.slots, self.frames, self.unfinished = slots[-SHORT_TERM_SLOTS:], end, sums[finished]

    def loudness(self, slots: int) -> float:
        """Over the last so many slots, or over all while there are fewer."""
        return lufs(self.slots[-slots:].mean()) if len(self.slots) else SILENCE_DB
