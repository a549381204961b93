"""Running settings over samples without PipeWire, and ffmpeg's opinion of the result."""

import itertools
import re
import subprocess
from types import SimpleNamespace

import numpy as np
from sound import RATE

import eqd


def plan_of(effects, *lines, rate=RATE, channels="FL FR"):
    """As in plan_of("limiter", "[limiter]", "ceiling = -3")."""
    text = "\n".join(["[eq]", f"effects = {effects}", f"channels = {channels}", *lines])
    settings = eqd.parse_settings(text, "the test")
    eqd.check_files(settings, settings.sections)
    return eqd.make_plan(settings, "main", eqd.curve_of(settings, "main", rate))


def run(chain, samples, frames=(1024,)):
    """The chain's output, in blocks of these lengths in turn."""
    output, start, lengths = np.empty(samples.shape), 0, itertools.cycle(frames)
    while start < samples.shape[1]:
        span = np.s_[:, start : (start := start + next(lengths))]
        output[span] = chain.process(samples[span])
    return output


def through(effect, samples, *, rate=RATE, channels="FL FR", frames=(1024,), **values):
    """The samples after one effect with these values."""
    lines = [f"{key} = {value}" for key, value in values.items()]
    chain = eqd.Chain(plan_of(effect, f"[{effect}]", *lines, rate=rate, channels=channels))
    output = run(chain, samples, frames)
    assert not (faults := chain.rack.report()["faults"]), faults
    return output


def db(amplitude):
    return 20 * np.log10(np.abs(amplitude) + 1e-20)


def noise(seconds, level_db=-20, rate=RATE, channels=2, seed=0):
    """White, with this RMS level."""
    return np.random.default_rng(seed).normal(0, 10 ** (level_db / 20), (channels, round(seconds * rate)))


def ebur128(samples, rate=RATE, layout="stereo", peak=False):
    """What ffmpeg measures: momentary and shortterm for every 0.1 s, and integrated and true_peak of the whole."""
    graph = f"ebur128=metadata=1:peak={'true' if peak else 'none'},ametadata=print:file=-"
    command = [
        "ffmpeg",
        "-v",
        "error",
        "-f",
        "f32le",
        "-ar",
        str(rate),
        "-ac",
        str(len(samples)),
        "-channel_layout",
        layout,
        "-i",
        "-",
        "-af",
        graph,
        "-f",
        "null",
        "-",
    ]
    text = subprocess.run(command, input=samples.T.astype("<f4").tobytes(), capture_output=True, check=True).stdout

    def values(key):
        return np.array(re.findall(rf"lavfi\.r128\.{key}=(\S+)", text.decode()), float)

    return SimpleNamespace(
        momentary=values("M"),
        shortterm=values("S"),
        integrated=values("I")[-1],
        true_peak=db(values(r"true_peaks_ch\d").max()) if peak else None,
    )
