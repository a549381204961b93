"""The limiter, compressor, agc, gate and crossfeed, against ffmpeg, scipy, their formulas and plain loops."""

import math

import numpy as np
import pytest
import scipy.signal
from offline import db, ebur128, noise, plan_of, run, through
from sound import RATE, above, level_db, peak_db, tones

import eqd
from contrib.effects import find_effect
from contrib.presets import read_preset

EFFECTS = ["limiter", "compressor", "agc", "gate", "crossfeed"]
pytestmark = pytest.mark.usefixtures("home")


def surges(seconds=1.0, rate=RATE, channels=2):
    """Noise whose level jumps between -70 and +6 dBFS every 50 ms."""
    samples = noise(seconds, 0, rate, channels)
    levels_db = np.random.default_rng(1).uniform(-70, 6, round(20 * seconds) + 1).repeat(rate // 20)[: samples.shape[1]]
    return samples * 10 ** (levels_db / 20)


def steps(*parts, freq_hz=1000):
    """A tone that has each (dBFS, seconds) in turn. At 1 kHz and in stereo, its dBFS are also its LUFS."""
    return np.hstack([tones(freq_hz, level_db=level, seconds=seconds) for level, seconds in parts])


def gains_db(output, samples, seconds=0.1):
    """The gain in each stretch of that length."""
    powers = [(each[0] ** 2).reshape(-1, round(seconds * RATE)).sum(axis=1) for each in (output, samples)]
    return db(powers[0] / powers[1]) / 2


@pytest.mark.parametrize("effect", EFFECTS)
def test_the_block_size_makes_no_difference(effect):
    samples, values = surges(1.5), {"hold": 20} if effect == "gate" else {}
    expected = through(effect, samples, **values)
    assert np.abs(expected - samples).max() > 1e-3
    for frames in [(16384,), (1, 7, 0, 480, 33, 2049)]:
        np.testing.assert_allclose(through(effect, samples, frames=frames, **values), expected, atol=2e-6)


@pytest.mark.parametrize("effect", ["limiter", "compressor", "agc", "gate"])
def test_all_channels_get_the_same_gain(effect):
    loud = surges(channels=1)[0]
    output = through(effect, np.array([loud * 1e-3, loud, loud * 0.5]), channels="FL FR FC")
    np.testing.assert_allclose(output, output[1] * [[1e-3], [1], [0.5]], atol=1e-12)


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize(("rate", "channels"), [(8000, "MONO"), (192000, "FL FR FC LFE SL SR RL RR")])
def test_the_ends_of_every_range_work_on_any_input(effect, rate, channels):
    samples = surges(0.2, rate, len(channels.split()))
    samples[:, 100:104], samples[:, -300:] = [3e38, np.nan, -np.inf, 1e-40], 0
    params = {key: param for key, param in find_effect(effect).PARAMS.items() if param.low is not None}
    for end in ("low", "high"):
        values = {key: getattr(param, end) for key, param in params.items()}
        output = through(effect, samples, rate=rate, channels=channels, frames=(16384,), **values)
        assert np.isfinite(output.astype(np.float32)).all()


def hard_material(rate):
    frame, random = np.arange(rate // 2), np.random.default_rng(2)
    burst, tone = frame // (rate // 20) % 4 == 1, np.sin(2 * np.pi * 997 * frame / rate)
    return [
        tone * burst, random.uniform(-1, 1, len(frame)) * burst, frame % 9000 == 500, frame % 9000 // 2 == 500,
        np.clip(5 * tone, -1, 1), np.clip(random.normal(0, 2, len(frame)), -1, 1),
        np.sin(np.pi / 2 * frame + np.pi / 4) * burst, np.sin(np.pi / 2 * frame + np.pi / 16) * burst,
        (-1.0) ** (frame + frame // 9000), scipy.signal.chirp(frame / rate, 20, 0.5, rate / 2),
    ]  # fmt: skip


@pytest.mark.parametrize(("rate", "ceiling", "oversample"), [(48000, -1, 4), (44100, -1, 4), (96000, -9, 8)])
def test_true_peaks_driven_20_db_over_stay_at_the_ceiling(rate, ceiling, oversample):
    material = np.hstack([np.pad(each * 1.0, rate // 4) for each in hard_material(rate)]) * 10 ** ((ceiling + 20) / 20)
    output = through("limiter", material * [[0.7], [1]], rate=rate, ceiling=ceiling, oversample=oversample)
    assert ceiling - 0.1 < ebur128(output, rate, peak=True).true_peak < ceiling + 0.15
    for each in np.split(output, 10, axis=1):
        assert ceiling - 0.6 < db(scipy.signal.resample_poly(each[1], 4, 1, window=("kaiser", 8))).max()


@pytest.mark.parametrize("oversample", [1, 2, 4, 8])
def test_no_sample_ever_passes_the_ceiling(oversample):
    output = through("limiter", 10 * surges(), ceiling=0, oversample=oversample, lookahead=0.5, hold=0, release=1)
    assert 0.98 < np.abs(output).max() <= 1


def test_only_oversampling_sees_a_peak_between_samples():
    tone = np.tile(np.sin(np.pi / 2 * np.arange(RATE) + np.pi / 4), (2, 1))  # its samples are at -3 dBFS
    assert peak_db(through("limiter", tone, oversample=1)[:, -1000:]) == pytest.approx(-3.01, abs=0.01)
    assert peak_db(through("limiter", tone)[:, -1000:]) == pytest.approx(-4.01, abs=0.1)


def test_below_the_ceiling_the_limiter_only_delays_by_what_it_reports():
    samples, delay = np.hstack([noise(0.5), tones(997, level_db=-1.05) * np.hanning(RATE)]), plan_of("limiter").delay
    assert delay == 96 + 16
    np.testing.assert_allclose(through("limiter", samples)[:, delay:], samples[:, :-delay], atol=1e-15)


def test_the_limiter_looks_ahead_holds_and_releases_for_the_times_given():
    samples = np.full((2, 2 * RATE), 0.01)
    samples[:, 4800] = 10
    gain_db = db(through("limiter", samples, ceiling=0, oversample=1, lookahead=5, hold=20, release=50)[0, 256:] / 0.01)
    assert np.abs(gain_db[: 4800 - 241]).max() < 1e-9 and gain_db[4800 - 120] == pytest.approx(-10, abs=0.3)
    np.testing.assert_allclose(gain_db[4801 : 4800 + 720], -20, atol=0.001)
    assert gain_db[4800 + 960 + 120 + 2400] == pytest.approx(-20 / math.e, abs=0.05)
    assert abs(gain_db[-1]) < 1e-9


def test_a_limited_bass_tone_is_not_distorted():
    output = through("limiter", tones(60, level_db=12))[:, RATE // 2 :]
    assert level_db(output, 60)[0] == pytest.approx(-1, abs=0.01) and level_db(output, 180)[0] < -90


@pytest.mark.parametrize(("line", "cause"), [("ceiling = 0.1", "out of range"), ("oversample = 3", "1, 2, 4 or 8")])
def test_the_limiter_refuses(line, cause):
    with pytest.raises(eqd.Refusal, match=cause):
        plan_of("limiter", "[limiter]", line)


def static_curve(level, threshold=-24, ratio=2.5, knee=6):
    if abs(level - threshold) < knee / 2:
        return level + (1 / ratio - 1) * (level - threshold + knee / 2) ** 2 / (2 * knee)
    return min(level, threshold + (level - threshold) / ratio)


@pytest.mark.parametrize(("detector", "crest_db"), [("peak", 0), ("rms", 3.01)])
@pytest.mark.parametrize("shape", [{}, {"threshold": -12, "ratio": 20, "knee": 0}, {"ratio": 4, "knee": 24}])
def test_the_compressor_follows_its_static_curve(detector, crest_db, shape):
    levels = [-50, -33, -27, -25, -24, -22, -21, -12, -9, 0, 6]
    samples = steps(*((level + crest_db, 0.3) for level in levels), freq_hz=997)
    measured = gains_db(through("compressor", samples, detector=detector, makeup=3, **shape), samples)[2::3]
    np.testing.assert_allclose(measured + levels, [static_curve(level, **shape) + 3 for level in levels], atol=0.1)


@pytest.mark.parametrize(("detector", "attack", "release"), [("peak", 10, 100), ("rms", 10, 100), ("peak", 0.1, 1)])
def test_the_compressor_times_match_a_loop_over_samples(detector, attack, release):
    samples, expected = surges(0.5), []
    attack_keeps, release_keeps, window_keeps = (math.exp(-1000 / (ms * RATE)) for ms in (attack, release, 20))
    peak, reduction, powers = 0, 0, [0, 0]
    for frame in samples.T.tolist():
        powers = [window_keeps * power + (1 - window_keeps) * x * x for power, x in zip(powers, frame)]
        level = 20 * math.log10(max(map(abs, frame)) if detector == "peak" else math.sqrt(max(powers)))
        wanted = level - static_curve(level)
        peak = max(wanted, release_keeps * peak + (1 - release_keeps) * wanted)
        reduction = attack_keeps * reduction + (1 - attack_keeps) * peak
        expected.append(-reduction)
    output = through("compressor", samples, detector=detector, attack=attack, release=release)
    np.testing.assert_allclose(db(output[0] / samples[0]), expected, atol=1e-6)


def test_auto_makeup_gives_back_half_of_the_reduction_at_full_scale():
    assert level_db(through("compressor", tones(1000, level_db=-50), makeup="auto"), 1000) == [-50 + 14.4 / 2] * 2


def programme(kind, seconds, lufs):
    """Pink noise, steady or cut into syllables and phrases, or bass-heavy tones, at a loudness that ffmpeg measured."""
    samples = scipy.signal.lfilter([0.05, -0.096, 0.0506, -0.0044], [1, -2.495, 2.0173, -0.5222], noise(seconds))
    if kind == "tones":
        samples = tones(43, 67, seconds=seconds) + tones(3000, level_db=-35, seconds=seconds)
    if kind == "speech":
        random, count = np.random.default_rng(3), 5 * seconds
        syllables = 10 ** (random.normal(0, 3, count) / 20) * (np.arange(count) % 14 < 11)
        samples *= np.outer(syllables, np.hanning(RATE // 5)).ravel()
    samples *= 0.05 / samples.std()
    return samples * 10 ** ((lufs - ebur128(samples).integrated) / 20)


@pytest.mark.parametrize("kind", ["noise", "tones", "speech"])
@pytest.mark.parametrize("lufs", [-28, -12])
def test_agc_settles_at_the_target_within_five_seconds(kind, lufs):
    output = through("agc", programme(kind, 20 if kind == "speech" else 8, lufs))
    assert ebur128(output[:, 5 * RATE :]).integrated == pytest.approx(-18, abs=1 if kind == "speech" else 0.3)


def test_agc_follows_an_advert_down_and_the_programme_back_up():
    samples = steps((-28, 6), (-12, 6), (-28, 8))
    gain_db = gains_db(through("agc", samples), samples)
    np.testing.assert_allclose(gain_db[[59, 60 + 35, 120 + 65]], [10, -6, 10], atol=1)


@pytest.mark.parametrize(("lufs", "values", "gain_db"), [(-45, {}, 12), (0, {}, -12), (-30, {"max_gain": 3}, 3),
                                                         (-20, {"target": -26}, -6), (-55, {}, 0)])  # fmt: skip
def test_agc_stays_within_its_limits(lufs, values, gain_db):
    samples = steps((lufs, 6))
    assert gains_db(through("agc", samples, **values), samples)[-1] == pytest.approx(gain_db, abs=0.1)


@pytest.mark.parametrize(("noise_db", "seconds"), [(-200, 5), (-60, 30), (-48, 8)])
def test_agc_holds_through_a_pause(noise_db, seconds):
    samples = np.hstack([steps((-20, 6)), noise(seconds, noise_db), steps((-20, 4))])
    np.testing.assert_allclose(gains_db(through("agc", samples), samples)[55:], 2, atol=0.4)


@pytest.mark.parametrize(("kind", "seconds"), [("tones", 3), ("noise", 10), ("noise", 25)])
def test_agc_does_not_chase_a_fade_or_overshoot_after_it(kind, seconds):
    time_s = np.arange((seconds + 11) * RATE) / RATE - 4
    fade_db = np.interp(time_s, [0, seconds, seconds + 3, seconds + 3.01], [0, -50, -50, 0])
    samples = programme(kind, seconds + 11, -18) * 10 ** (fade_db / 20)
    assert np.abs(gains_db(through("agc", samples), samples)).max() < 1.5


def test_agc_lifts_a_very_quiet_programme_after_a_loud_one_in_the_end():
    samples = steps((-12, 4), (-40, 16))
    assert gains_db(through("agc", samples), samples)[-1] == pytest.approx(12, abs=0.5)


def test_agc_glides_without_clicks():
    output = through("agc", steps((-28, 3), (-6, 2), freq_hz=250))
    assert max(peak_db(above(part)) for part in (output[:, : 3 * RATE], output[:, 3 * RATE + 1 :])) < -80


def test_agc_does_not_undo_eqds_own_volume():
    output = run(eqd.Chain(plan_of("agc", "volume = -10")), steps((-18, 5)))
    assert level_db(output[:, -RATE:], 1000)[0] == pytest.approx(-28, abs=0.1)


def test_the_gate_passes_sound_and_shuts_out_noise():
    samples = steps((-48, 0.5), (-20, 0.5), (-48, 0.5), (-55, 1.5))  # -48 can keep it open, but not open it
    gain_db = gains_db(through("gate", samples, range=40), samples)
    np.testing.assert_allclose(gain_db[:5], -40, atol=0.01)
    np.testing.assert_allclose(gain_db[6:16], 0, atol=0.01)
    assert gain_db[-1] == pytest.approx(-40, abs=0.01)


def test_the_gate_matches_a_loop_over_samples():
    samples, expected, is_open, quiet, peak, openness = surges() / 30, [], False, 0, 0, 0
    for level in db(samples).max(axis=0).tolist():
        quiet = 0 if level > -51 else quiet + 1
        is_open = level > -45 or (is_open and quiet <= 480)
        peak = 1 if is_open else peak * math.exp(-1 / 960)
        openness = peak + (openness - peak) * math.exp(-1 / 96)
        expected.append(0.001 + 0.999 * openness)
    np.testing.assert_allclose(through("gate", samples, hold=10, release=20)[0] / samples[0], expected, atol=1e-9)


def test_crossfeed_shares_the_bass_but_not_the_treble():
    output = through("crossfeed", tones(20, 10000) * [[1], [0]], separation=6)
    assert -np.diff(level_db(output, 20)) == pytest.approx(6, abs=0.05)
    assert -np.diff(level_db(output, 10000)) > 30


def test_crossfeed_is_a_lowpass_between_pairs_and_leaves_the_centre_alone():
    samples = noise(0.2, channels=6)
    samples[5] = samples[4]
    keeps, expected = math.exp(-2 * math.pi * 500 / RATE), samples.copy()
    expected[:2] += scipy.signal.lfilter([1 - keeps], [1, -keeps], samples[1::-1] - samples[:2]) / 2
    output = through("crossfeed", samples, channels="FL FR FC LFE RL RR", cutoff=500, separation=0)
    np.testing.assert_allclose(output, expected, atol=1e-12)


@pytest.mark.parametrize(("name", "most_apart_lu"), [("night", 3), ("speech", 1), ("movie", 14), ("limiter", 20)])
def test_a_preset_holds_only_effects_and_brings_loud_and_quiet_closer(name, most_apart_lu):
    preset = read_preset(name)
    assert preset.get(eqd.Place("preset"), "description") and not preset.places("band")
    assert preset.sections[eqd.eq()].keys() == {"effects"}
    plan = eqd.make_plan(preset, "main", eqd.curve_of(preset, "main", RATE))
    samples = programme("speech", 10, -30)
    quiet, loud = (ebur128(run(eqd.Chain(plan), samples * gain)[:, 5 * RATE :], peak=True) for gain in (1, 10))
    assert loud.integrated - quiet.integrated < most_apart_lu and loud.true_peak < -0.85
    assert quiet.integrated > ebur128(samples[:, 5 * RATE :]).integrated - 0.1
