"""Hearing no curve, at the curve's loudness."""

import re

import numpy as np
import pytest
from sandbox import wait_until
from sound import write_wav


@pytest.mark.parametrize(
    "curve", ["type = lowshelf\nfreq = 200\ngain = 12", "freq = 3000\ngain = -15\nq = 0.4"], ids=["bass", "dip"]
)
def test_compare_is_flat_and_as_loud_as_the_curve_and_ends_by_itself(pw, curve):
    def loudness_lufs():
        write_wav(pw.path / "heard.wav", device.take(1))
        summary = pw.run("ffmpeg", "-nostdin", "-i", "heard.wav", "-af", "ebur128", "-f", "null", "-").stderr
        return float(re.findall(r"I: +(\S+) LUFS", summary)[-1])

    def flatness_db():
        gains_db = 20 * np.log10(np.abs(np.fft.rfft(device.take(1)[0]))[bins] / np.abs(spectrum[bins]))
        return np.subtract(*np.percentile(gains_db, [98, 2]))

    bins = np.geomspace(40, 10000, 200).astype(int)
    freqs_hz, random = np.arange(24001), np.random.default_rng(1)
    spectrum = (
        (freqs_hz >= 20) * (freqs_hz <= 20000) * np.exp(2j * np.pi * random.random(24001)) / np.sqrt(freqs_hz + 1e-9)
    )
    pw.start_eqd(f"[band 1]\n{curve}\n")
    device = pw.record()
    pw.play(np.tile(np.fft.irfft(spectrum) * 500, (2, 1)))
    wait_until(lambda: 5 < flatness_db() < 16)
    with_curve = max(loudness_lufs(), loudness_lufs())
    assert pw.ask("get", "compare_time") == 300
    pw.eqctl("compare", "on")
    wait_until(lambda: flatness_db() < 0.1)
    wait_until(lambda: abs(loudness_lufs() - with_curve) <= 0.5)
    pw.eqctl("set", "compare_time", 1)
    pw.eqctl("compare", "on")
    wait_until(lambda: not pw.ask("status")["compare"])
    wait_until(lambda: 5 < flatness_db() < 16)
