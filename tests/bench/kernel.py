"""The chain beside scipy's sosfilt, on 1024 stereo frames with a warm cache: µs a block, median (least–most)."""

import timeit

import numpy as np
from rig import NOISE, ROUNDS, bands, heading, ratio, row, spread
from scipy import signal

import eqd


def sos(freq_hz, gain_db, q):
    omega, a = 2 * np.pi * freq_hz / 48000, 10 ** (gain_db / 40)
    alpha, middle = np.sin(omega) / (2 * q), -2 * np.cos(omega)
    return np.array([1 + alpha * a, middle, 1 - alpha * a, 1 + alpha / a, middle, 1 - alpha / a]) / (1 + alpha / a)


def measure(count):
    block, sections = NOISE[:, :1024].astype(np.float32), np.array([sos(*band) for band in bands(count)])
    source, target = np.asfortranarray(block), np.empty(block.shape, np.float32, "F")  # interleaved, as in the callback
    curve = eqd.Curve.of([eqd.Band("peak", *band) for band in bands(count)], 48000, ("FL", "FR"))
    chain, state = eqd.Chain(eqd.Plan("main", 48000, ("FL", "FR"), eqd.Design(curve))), np.zeros((count, 2, 2))
    calls = (lambda: chain.run(source, target), lambda: signal.sosfilt(sections, block, zi=state))
    calls[0]()
    assert np.abs(target - calls[1]()[0]).max() < 1e-7
    ours, theirs = zip(*([timeit.timeit(call, number=1000) * 1e3 for call in calls] for _ in range(3 * ROUNDS)))
    row(count, spread(ours), spread(theirs), ratio(ours, theirs))


def run():
    heading("Bands", "eqd", "sosfilt", "Ratio")
    for count in (10, 31, 64):
        measure(count)
