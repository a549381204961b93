"""Effects made for stereo, on buses with more channels."""

import pickle
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from offline import db, noise, plan_of, run
from sandbox import ROOT, wait_until
from sound import RATE, write_wav

import eqd
from contrib.effects import find_effect

SURROUND = "FL FR FC LFE RL RR"
LAYOUTS = ["FL FR LFE", SURROUND, f"{SURROUND} SL SR", "FC FR RL FL RR"]
BLOCKS = (1, 300, 16384, 77)
FILES = {
    "manual.py": re.search(r"```python\n(.*?)```", (ROOT / "docs/effects.md").read_text(), re.DOTALL)[1],
    "swap.py": """
import eqd

class EFFECT(eqd.Effect):
    def process(self, block):
        left, right = block.copy()
        block[...] = right, left
""",
    "riding.py": """
import eqd
from .agc import Agc

class EFFECT(Agc):
    PARAMS = Agc.PARAMS | dict(pair=eqd.Param(True, "take only two channels"))

    def __init__(self, rate, channels, values):
        assert len(channels) == 2 or not values["pair"]
        super().__init__(rate, channels, values)
""",
    "two.wat": (ROOT / "contrib/effects/width.wat").read_text().replace("i32.lt_u", "i32.ne"),
}
TRUE_STEREO = ("convolver", "[convolver]", "file = four.wav")
ONLY_STEREO = [TRUE_STEREO, ("wasm.two", "[wasm.two]", "amount = 1.5"), ("swap",)]
ALSO_SURROUND = [
    ("crossfeed",),
    ("convolver", "[convolver]", "file = two.wav"),
    ("ladspa.matrixstms",),
    ("ladspa.fastlookaheadlimiter", "[ladspa.fastlookaheadlimiter]", "limit = -20"),
    ("manual", "[manual]", "amount = 0"),
]


@pytest.fixture(autouse=True)
def files(home, monkeypatch):
    monkeypatch.setenv("LADSPA_PATH", str(next(Path("/usr").glob("lib*/ladspa/amp_1181.so")).parent))
    find_effect.cache_clear()
    (folder := home.path / "data/eqd/effects").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    for name, channels in {"one": 1, "two": 2, "three": 3, "four": 4, "six": 6}.items():
        write_wav(home.config.with_name(f"{name}.wav"), noise(0.01, channels=channels), 44100)  # resampling delays


@dataclass(frozen=True)
class OnDevice(eqd.Settings):
    """Settings whose channels are a device's, and not those of the key."""

    layout: str = ""

    def channels(self, bus):
        return tuple(self.layout.split())


def plan_on_device(effects, *lines, channels):
    sections = eqd.parse_settings("\n".join(["[eq]", f"effects = {effects}", *lines]), "the test").sections
    settings = OnDevice(sections, layout=channels)
    return eqd.make_plan(settings, "main", eqd.curve_of(settings, "main", RATE))


def played(plan, samples):
    chain = eqd.Chain(pickle.loads(pickle.dumps(plan)))
    output = run(chain, samples, BLOCKS)
    assert not chain.rack.report()["faults"]
    return output


def late(samples, frames):
    return np.pad(samples, ((0, 0), (frames, 0)))[:, : samples.shape[1]]


def assert_only_the_front_pair_changes(plan, effect):
    samples, front = noise(0.5, channels=len(plan.channels)), [plan.channels.index(name) for name in ("FL", "FR")]
    stereo = plan_of(*effect)
    expected = late(samples, stereo.delay)
    expected[front] = played(stereo, samples[front])
    assert db(expected - late(samples, stereo.delay)).max() > -40
    assert db(played(plan, samples) - expected).max() < -200
    assert plan.delay == stereo.delay


@pytest.mark.parametrize("channels", LAYOUTS)
@pytest.mark.parametrize("effect", ONLY_STEREO, ids=lambda effect: effect[0])
def test_an_effect_that_cannot_take_the_named_channels_gets_the_front_pair(effect, channels):
    assert_only_the_front_pair_changes(plan_of(*effect, channels=channels), effect)


@pytest.mark.parametrize("channels", [*LAYOUTS, "FL FR RL RR"])
@pytest.mark.parametrize("effect", ONLY_STEREO + ALSO_SURROUND, ids=lambda effect: effect[0])
def test_on_a_devices_channels_every_stereo_effect_gets_the_front_pair(effect, channels):
    assert_only_the_front_pair_changes(plan_on_device(*effect, channels=channels), effect)


@pytest.mark.parametrize("effect", ALSO_SURROUND[:4], ids=lambda effect: effect[0])
def test_on_named_channels_a_stereo_effect_that_can_also_serves_the_rear_pair(effect):
    samples = noise(0.5, channels=6)
    rear = played(plan_of(*effect, channels=SURROUND), samples)[4:]
    assert db(rear - played(plan_of(*effect), samples[4:])).max() < -130


@pytest.mark.parametrize(
    "effect",
    [
        ("limiter", "[limiter]", "ceiling = -20"),
        ("compressor",),
        ("ladspa.amp", "[ladspa.amp]", "gain = -6"),
        ("convolver", "[convolver]", "file = one.wav"),
        ("convolver", "[convolver]", "file = six.wav"),
    ],
    ids=lambda effect: effect[0],
)
def test_other_effects_act_on_all_of_a_devices_channels(effect):
    samples, plan = noise(0.5, channels=6), plan_on_device(*effect, channels=SURROUND)
    output = played(plan, samples)
    assert db(output - late(samples, plan.delay)).max(axis=1).min() > -40
    assert np.array_equal(output, played(plan_of(*effect, channels=SURROUND), samples))


@pytest.mark.parametrize(("file", "channels"), [("three.wav", SURROUND), ("four.wav", "FL FC LFE")])
def test_what_fits_neither_the_bus_nor_a_front_pair_is_refused_for_the_bus(file, channels):
    with pytest.raises(eqd.Refusal, match=f"do not fit {channels}"):
        plan_of("convolver", "[convolver]", f"file = {file}", channels=channels)


def test_bypass_keeps_every_channel_in_step():
    samples, plan = noise(0.5, channels=6), plan_of("convolver", "bypass = on", *TRUE_STEREO[1:], channels=SURROUND)
    assert plan.delay > 0
    assert db(played(plan, samples) - late(samples, plan.delay)).max() < -200


def test_on_the_front_pair_an_effect_has_its_meters_and_inherits_only_from_the_same_channels():
    def gain_db_after(*lines, seconds):
        chain.update(pickle.loads(pickle.dumps(plan_of("riding", "[riding]", *lines, channels=SURROUND))))
        run(chain, noise(seconds, level_db=-40, channels=6))
        report = chain.rack.report()
        assert not report["faults"]
        return report["meters"][0]["agc_gain_db"]

    chain = eqd.Chain(plan_of("", channels=SURROUND))
    assert gain_db_after(seconds=6) > 10
    assert gain_db_after("floor = -50", seconds=0.2) > 10
    assert gain_db_after("pair = off", seconds=0.2) == 0


def test_a_true_stereo_response_reaches_the_front_of_a_surround_device_with_the_rest_in_step(pw):
    """The file only crosses the sides at half their level. It is at another rate, so the convolver has a delay."""
    pw.add_device("cinema", channels=SURROUND, priority=2000)
    wait_until(lambda: pw.default() == "cinema")
    write_wav(pw.config.with_name("cross.wav"), [[0], [0.5], [0.5], [0]], 44100)
    pw.start_eqd(f"[eq]\nchannels = {SURROUND}\neffects = convolver\n[convolver]\nfile = cross.wav\n")
    gains = np.array([[1], [0.8], [0.7], [0.6], [0.3], [0.2]])
    tone = np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE) / 10
    pw.play(gains * tone, "film", "--channel-map", SURROUND.replace(" ", ","))
    device = pw.record("cinema", SURROUND)
    expected = np.array([[0.4], [0.5], *gains[2:]])
    device.expect({1000: list(db(expected[:, 0] / 10))})
    assert pw.ask("status")["delay_frames"] % 48 > 10  # so a channel that was not delayed would be out of phase

    def in_step():
        heard = device.take(0.1) / expected
        return heard.any() and db(heard - heard[2]).max() < -70

    wait_until(in_step, "the same wave on every channel")
