"""The filters and the kernel, against sox's coefficients and scipy's sosfilt."""

import re
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sound import above, peak_db, tones

import eqd
from eqd import Band, Curve

STEREO = ("FL", "FR")


def sox_biquad(band, rate):
    """One second-order section, as sox designs it."""
    width = f"{band.bw}o" if band.bw else f"{band.q}q"
    effect = {
        "peak": ["equalizer", band.freq, width, band.gain],
        "lowshelf": ["bass", band.gain, band.freq, width],
        "highshelf": ["treble", band.gain, band.freq, width],
        "lowpass": ["lowpass", "-2", band.freq, width],
        "highpass": ["highpass", "-2", band.freq, width],
        "bandpass": ["bandpass", band.freq, width],
        "notch": ["bandreject", band.freq, width],
        "allpass": ["allpass", band.freq, width],
    }[band.type]
    command = ["sox", "--plot", "gnuplot", "-r", rate, "-n", "-r", rate, "-n", *effect]
    script = subprocess.run(list(map(str, command)), capture_output=True, text=True).stdout
    b0, b1, b2, a1, a2 = (
        float(re.search(rf"{name}=([-+.e\d]+)", script)[1]) for name in ("b0", "b1", "b2", "a1", "a2")
    )
    return [b0, b1, b2, 1, a1, a2]


def run(bands, rate, samples, splits=(), positions=STEREO, gain_db=0.0):
    """The chain's output as the device gets it, in float32, with the blocks ending at `splits`."""
    chain = eqd.Chain(plan(bands, rate, positions, gain_db))
    ends = sorted({*splits, *range(16384, samples.shape[1], 16384)} - {0, samples.shape[1]})
    return np.hstack([chain.process(block).astype(np.float32) for block in np.split(samples, ends, axis=1)])


def plan(bands, rate=48000, positions=STEREO, gain_db=0.0, gain=1.0):
    return eqd.Plan("main", rate, positions, eqd.Design(Curve.of(bands, rate, positions, gain_db)), gain=gain)


def noise(frames, channels=2, seed=1):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, (channels, frames)).astype(np.float32)


def error_db(got, wanted):
    return peak_db(got - wanted) - peak_db(wanted)


def bands(types=tuple(eqd.PROTOTYPES), top_hz=20000):
    gains = st.floats(-24, 24).filter(lambda gain: abs(gain) > 0.01)
    octaves = st.floats(np.log2(20), np.log2(top_hz))
    return st.builds(Band, st.sampled_from(types), octaves.map(lambda octave: 2**octave), gains, st.floats(0.1, 20))


@pytest.mark.parametrize("kind", eqd.PROTOTYPES)
@given(data=st.data(), rate=st.sampled_from([8000, 16000, 44100, 48000, 96000, 192000, 384000]))
def test_each_type_is_the_filter_that_sox_designs(kind, data, rate):
    band = data.draw(bands([kind], min(rate * 0.45, 20000)))
    splits, samples = data.draw(st.lists(st.integers(1, 4999), max_size=8)), noise(5000)
    assert (
        error_db(run([band], rate, samples, splits), signal.sosfilt([sox_biquad(band, rate)], samples.astype(float)))
        < -120
    )


@given(st.lists(bands(eqd.GAIN_TYPES), min_size=2, max_size=10), st.lists(st.integers(1, 19999), max_size=10))
def test_a_cascade_does_not_depend_on_where_blocks_end(cascade, splits):
    samples = noise(20000)
    wanted = signal.sosfilt([sox_biquad(band, 48000) for band in cascade], samples.astype(float))
    assert error_db(run(cascade, 48000, samples, splits), wanted) < -120


@pytest.mark.parametrize("source", [noise(384000), tones(20, rate=192000, seconds=2).astype(np.float32)])
def test_narrow_bands_at_20_hz_stay_exact_at_192_khz(source):
    narrow = [Band("peak", 20, 18, 30), Band("peak", 21, -18, 20), Band("notch", 23, q=30), Band("highpass", 20, q=5)]
    wanted = signal.sosfilt([sox_biquad(band, 192000) for band in narrow], source.astype(float))
    assert error_db(run(narrow, 192000, source, range(0, 384000, 1000)), wanted) < -120


def test_each_of_eight_channels_has_its_own_64_bands():
    positions, random = ("FL", "FR", "FC", "LFE", "SL", "SR", "RL", "RR"), np.random.default_rng(2)
    shared = [Band("peak", freq, random.uniform(-6, 6), 4) for freq in np.geomspace(20, 20000, 62)]
    own = [Band("lowpass", 120, channel=("LFE",)), Band("highshelf", 3000, -4, channel=("left",))]
    samples, common = noise(3001, 8), [sox_biquad(band, 48000) for band in shared]
    got = run([*shared, *own], 48000, samples, [1, 1025], positions, gain_db=-3)
    for position, row, source in zip(positions, got, samples.astype(float)):
        extra = own[:1] if position == "LFE" else own[1:] if position.endswith("L") else []
        wanted = signal.sosfilt(common + [sox_biquad(band, 48000) for band in extra], source) * 10 ** (-3 / 20)
        assert error_db(row, wanted) < -120


@pytest.mark.parametrize("freq_hz", [50, 1000, 15000])
def test_bandwidth_in_octaves_means_what_it_means_to_sox(freq_hz):
    band, samples = Band("peak", freq_hz, 9, bw=1.5), noise(4000)
    assert (
        error_db(run([band], 44100, samples), signal.sosfilt([sox_biquad(band, 44100)], samples.astype(float))) < -120
    )


@given(st.lists(bands(eqd.GAIN_TYPES), min_size=1, max_size=4))
def test_the_response_and_its_peak_are_those_of_the_filters(cascade):
    freqs_hz = np.geomspace(0.1, 23990, 60000)
    _, response = signal.sosfreqz([sox_biquad(band, 48000) for band in cascade], freqs_hz, fs=48000)
    wanted_db, curve = 20 * np.log10(np.abs(response)), Curve.of(cascade, 48000, STEREO)
    assert np.abs(curve.response_db(freqs_hz) - wanted_db).max() < 0.001
    assert eqd.peak_db(curve) == pytest.approx(wanted_db.max(), abs=0.05)


@pytest.mark.parametrize("kind", eqd.PROTOTYPES)
@pytest.mark.parametrize("freq_hz", [4000, 20000])
def test_a_band_at_or_above_nyquist_leaves_the_sound_alone(kind, freq_hz):
    assert np.array_equal(run([Band(kind, freq_hz, 12, bw=2)], 8000, noise(500)), noise(500))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("cascade", [[], [Band("lowshelf", 105, 6), Band("peak", 900, -3, channel=("right",))]])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_sample_that_is_not_finite_counts_as_silence(bad, cascade):
    spoiled, clean = noise(3000), noise(3000)
    spoiled[[0, 1, 1], [0, 999, 1500]], clean[[0, 1, 1], [0, 999, 1500]] = bad, 0
    assert np.array_equal(run(cascade, 48000, spoiled, [1000, 2000]), run(cascade, 48000, clean, [1000, 2000]))


def test_silence_ends_in_zeros_and_leaves_no_subnormal_state():
    chain = eqd.Chain(plan([Band("peak", 5000, 6)]))
    chain.process(noise(1024))
    for _ in range(50):
        output = chain.process(np.zeros((2, 1024))).astype(np.float32)
    assert not output.any()
    assert np.abs(chain.filter.current.state).min() > 1e-200


def play_changing(plans, every_frames, block_frames):
    chain, source, blocks = eqd.Chain(plans[0]), tones(100, seconds=2), []
    for start in range(0, source.shape[1], block_frames):
        chain.update(plans[max(start - 9600, 0) // every_frames % len(plans)])
        blocks.append(chain.process(source[:, start : start + block_frames]).copy())
    return np.hstack(blocks)[:, 4800:]


CHANGES = {
    "gain": [plan([Band("peak", 100, gain, 1)]) for gain in (12, -12)],
    "bypass": [plan([Band("lowshelf", 200, 12), Band("highshelf", 8000, 12)], gain_db=-6), plan([])],
    "type": [plan([Band(kind, 300, 12)]) for kind in ("lowpass", "highpass", "peak")],
    "mute": [plan([], gain=1.0), plan([], gain=0.0)],
    "sweep": [plan([Band("peak", 50 * 1.3**step, 12, 4), Band("peak", 3000, 6)]) for step in range(9)],
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("every_frames", "block_frames"), [(9600, 1024), (9600, 16384), (300, 64), (1600, 333)])
def test_no_change_clicks_however_fast_it_comes(change, every_frames, block_frames):
    output = play_changing(CHANGES[change], every_frames, block_frames)
    assert peak_db(output - play_changing(CHANGES[change][:1], every_frames, block_frames)) > -26, "nothing changed"
    assert peak_db(above(output)) < -90


def test_the_last_of_a_burst_of_changes_is_the_one_that_stays():
    chain = eqd.Chain(plan([]))
    for gain_db in (1, 2, 3, 4, 5):
        chain.update(plan([], gain_db=gain_db))
        chain.process(np.ones((2, 64)))
    chain.process(np.ones((2, 1024)))
    assert chain.process(np.ones((2, 1024)))[0, -1] == pytest.approx(10 ** (5 / 20))
