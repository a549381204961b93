"""The Audio EQ Cookbook's biquads, written out for scipy. They share nothing with eqd's own filters."""

import numpy as np
from scipy import signal

FREQS_HZ = np.geomspace(20, 20000, 400)


def biquad(kind, freq_hz, gain_db=0, q=0.5**0.5, rate=48000, *, slope=None, octaves=None):
    """A row for sosfilt."""
    a, omega = 10 ** (gain_db / 40), 2 * np.pi * freq_hz / rate
    cos, sin = np.cos(omega), np.sin(omega)
    alpha = sin / (2 * q)
    if slope:
        alpha = sin / 2 * np.sqrt((a + 1 / a) * (1 / slope - 1) + 2)
    if octaves:
        alpha = sin * np.sinh(np.log(2) / 2 * octaves * omega / sin)
    if kind.endswith("shelf"):
        side, edge = 1 if kind == "lowshelf" else -1, 2 * np.sqrt(a) * alpha
        above, below = a + 1 - side * (a - 1) * cos, a + 1 + side * (a - 1) * cos
        top = [a * (above + edge), 2 * a * (side * (a - 1) - (a + 1) * cos), a * (above - edge)]
        bottom = [below + edge, -2 * (side * (a - 1) + (a + 1) * cos), below - edge]
    elif kind == "peak":
        top, bottom = [1 + alpha * a, -2 * cos, 1 - alpha * a], [1 + alpha / a, -2 * cos, 1 - alpha / a]
    else:
        bottom = [1 + alpha, -2 * cos, 1 - alpha]
        top = {
            "lowpass": np.array([1, 2, 1]) * (1 - cos) / 2,
            "highpass": np.array([1, -2, 1]) * (1 + cos) / 2,
            "bandpass": [alpha, 0, -alpha],
            "notch": [1, -2 * cos, 1],
            "allpass": bottom[::-1],
        }[kind]
    return np.array([*top, *bottom]) / bottom[0]


def curve_db(*rows, freqs_hz=FREQS_HZ, rate=48000):
    return 20 * np.log10(np.abs(signal.sosfreqz(np.vstack(rows), freqs_hz, fs=rate)[1]) + 1e-20)


THREE_BANDS = (("lowshelf", 105, 5.5, 0.6), ("peak", 1250, -3.5, 1.4), ("highshelf", 9000, 2.5, 0.9))  # the fixtures'
