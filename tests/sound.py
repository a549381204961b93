"""Test signals, and measuring them. Samples are arrays with a row for each channel."""

import struct

import numpy as np

RATE = 48000


def tones(*freqs_hz, level_db=-20, channels=2, rate=RATE, seconds=1):
    """The sum of these tones on every channel. Whole frequencies repeat without a seam."""
    time_s = np.arange(round(rate * seconds)) / rate
    return np.tile(sum(10 ** (level_db / 20) * np.sin(2 * np.pi * freq * time_s) for freq in freqs_hz), (channels, 1))


def level_db(samples, freq_hz, rate=RATE):
    """A tone's dBFS on each channel: the median over windows of 0.1 s, so that a dropped cycle does not count."""
    size = rate // 10
    window = np.blackman(size + 1)[:-1]
    probe = window * np.exp(-2j * np.pi * freq_hz * np.arange(size) / rate) * 2 / window.sum()
    windows = np.lib.stride_tricks.sliding_window_view(samples, size, axis=1)[:, :: size // 2]
    return np.round(20 * np.log10(np.median(np.abs(windows @ probe), axis=1) + 1e-12), 3).tolist()


def above(samples, corner_hz=2000, rate=RATE):
    """What is left of the samples above a frequency, without the edges: clicks, if the tone is well below it."""
    taps = np.arange(-256, 257)
    highpass = (taps == 0) - np.sinc(2 * corner_hz / rate * taps) * 2 * corner_hz / rate * np.kaiser(len(taps), 16)
    return np.array([np.convolve(row, highpass, "valid") for row in samples])


def peak_db(samples):
    return 20 * np.log10(np.abs(samples).max() + 1e-20)


def write_wav(path, samples, rate=RATE, repeat=1):
    channels, data = len(samples), np.asarray(samples).T.astype("<f4").tobytes()
    size = len(data) * repeat
    with open(path, "wb") as file:
        file.write(
            struct.pack(
                "<4sI4s4sIHHIIHH4sI",
                b"RIFF",
                36 + size,
                b"WAVE",
                b"fmt ",
                16,
                3,
                channels,
                rate,
                rate * 4 * channels,
                4 * channels,
                32,
                b"data",
                size,
            )
        )
        for _ in range(repeat):
            file.write(data)
