"""Changing a running chain of effects, sample by sample and without PipeWire's dropped cycles in the way."""

import itertools
import pickle

import numpy as np
import pytest
from offline import db, noise, plan_of, run
from sound import RATE, above, level_db, peak_db, tones, write_wav

import eqd

HUM = tones(250, level_db=-28, seconds=0.2)  # whole periods, so that one run goes on from the last without a seam
EFFECT_FILE = """
import os
import numpy as np
import eqd

class Own(eqd.Effect):
    PARAMS = dict(knob=eqd.Param(0.0, "does nothing", 0, 1))

    def __init__(self, rate, channels, values):
        self.frames = 0
        {init}

    def process(self, block):
        self.frames += block.shape[1]
        {process}

    def meters(self):
        return {meters}

EFFECT = Own
"""
SERIAL = itertools.count()
pytestmark = pytest.mark.usefixtures("home")


def own_effect(init="", process="", meters="dict(frames=self.frames)"):
    """Write a user's effect and return its name, which is new each time, since Python keeps what it has imported."""
    (folder := eqd.folder("data") / "effects").mkdir(parents=True, exist_ok=True)
    (folder / f"{(name := f'own{next(SERIAL)}')}.py").write_text(EFFECT_FILE.format(**locals()))
    return name


def after(chain, *plan, samples=HUM, frames=(256,), **options):
    """The output that follows a change. The plan is pickled, as on its way to the audio process."""
    chain.update(pickle.loads(pickle.dumps(plan_of(*plan, **options))))
    return run(chain, samples, frames)


def meters(chain):
    return {key: value for each in chain.rack.report()["meters"] for key, value in each.items()}


def settled_agc(effects):
    run(chain := eqd.Chain(plan_of(effects)), np.tile(HUM, 30))
    assert meters(chain)["agc_gain_db"] > 10
    return chain


@pytest.mark.parametrize("frames", [(64,), (1024,), (4096, 100)])
def test_no_change_clicks(home, frames):
    write_wav(home.config.with_name("echo.wav"), [np.isin(np.arange(3000), (100, 2999)) * 0.5])
    squeeze = "[compressor]", "threshold = -50", "[limiter]", "ceiling = -40"
    echo = "[convolver]", "file = echo.wav"
    chain = eqd.Chain(plan_of(""))
    output = [run(chain, HUM)] + [after(chain, *plan, frames=frames) for plan in [
        ("limiter",), ("limiter", "[limiter]", "ceiling = -40"), ("limiter", "[limiter]", "lookahead = 11"),
        ("compressor limiter", *squeeze), ("limiter compressor", *squeeze), ("limiter compressor", "bypass = on"),
        ("compressor", "bypass = on", *squeeze), ("compressor", *squeeze), ("gate crossfeed convolver", *echo),
        ("convolver agc gate", *echo, "gain = -20"), ("",), ("limiter", "bypass = on", *squeeze), ("",),
    ]]  # fmt: skip
    assert peak_db(above(np.hstack(output))) < -110
    assert np.ptp([level_db(each, 250)[0] for each in output]) > 15
    np.testing.assert_allclose(output[-1][:, -1000:], HUM[:, -1000:], atol=1e-12)


def test_changes_faster_than_the_fades_do_not_click_and_end_at_the_last():
    random, chain, output = np.random.default_rng(4), eqd.Chain(plan_of("")), []
    for block in np.split(np.tile(HUM, 5), 150, axis=1):
        names = " ".join(random.permutation(["limiter", "compressor", "crossfeed"])[: random.integers(4)])
        lines = f"bypass = {random.integers(4) == 0}", "[compressor]", f"makeup = {random.integers(-9, 1)}"
        output.append(after(chain, names, *lines, samples=block))
    output.append(after(chain, "compressor", "[compressor]", "makeup = 6"))
    assert peak_db(above(np.hstack(output))) < -100
    assert level_db(output[-1][:, RATE // 10 :], 250) == [-22, -22]
    chain.rack.report()
    assert len(chain.rack.lanes) == 1


@pytest.mark.parametrize("plan", [
    ("agc",), ("gate agc crossfeed limiter",), ("limiter agc",), ("agc limiter", "[limiter]", "hold = 5"),
    ("agc limiter", "[agc]", "max_gain = 11")])  # fmt: skip
def test_the_agc_keeps_its_gain_when_it_or_another_is_moved_or_changed(plan):
    gain_db = meters(chain := settled_agc("agc limiter"))["agc_gain_db"]
    assert level_db(after(chain, *plan)[:, RATE // 10 :], 250)[0] == pytest.approx(gain_db - 28, abs=0.1)


def test_the_agc_keeps_its_gain_when_moved_twice_at_once_or_at_another_rate():
    gain_db = meters(chain := settled_agc("agc limiter"))["agc_gain_db"]
    chain.update(plan_of("limiter agc"))
    after(chain, "agc limiter")
    after(chain, "agc limiter", rate=44100)
    assert meters(chain)["agc_gain_db"] == pytest.approx(gain_db, abs=0.1)


def test_the_next_playback_has_the_levels_of_the_last_but_none_of_its_samples():
    gain_db = meters(chain := settled_agc("agc limiter"))["agc_gain_db"]
    chain = eqd.Chain(chain.plan, chain)
    assert peak_db(run(chain, 0 * HUM)) < -300 and meters(chain)["agc_gain_db"] == pytest.approx(gain_db, abs=0.1)


def test_an_effect_keeps_running_while_others_come_and_go_even_if_it_is_random():
    chain = eqd.Chain(plan_of(name := own_effect(init="self.seed = os.urandom(8)")))
    for effects in (f"gate {name}", f"{name} limiter", name):
        after(chain, effects)
    assert meters(chain)["frames"] == 3 * HUM.shape[1]


def test_the_ceiling_holds_while_effects_are_reordered_or_changed():
    run(chain := eqd.Chain(plan_of("crossfeed gate limiter")), loud := tones(250, level_db=19, seconds=0.2))
    for plan in [("limiter gate crossfeed",), ("crossfeed limiter",), ("limiter", "[limiter]", "lookahead = 5")]:
        assert peak_db(after(chain, *plan, samples=loud)) < -0.99


def test_a_file_that_has_changed_is_read_again(home):
    plan, chain = ("convolver", "[convolver]", "file = gain.wav"), eqd.Chain(plan_of(""))
    for gain in (0.5, 0.25):
        write_wav(home.config.with_name("gain.wav"), [[gain]])
        assert level_db(after(chain, *plan)[:, RATE // 10 :], 250)[0] == pytest.approx(db(gain) - 28, abs=0.01)


def test_bypass_gives_the_input_as_late_as_the_effects_would():
    chain, samples = eqd.Chain(plan_of("compressor limiter")), noise(0.2, 0)
    output = after(chain, "compressor limiter", "bypass = on", samples=samples)
    assert chain.plan.delay == 112 and not meters(chain)
    np.testing.assert_allclose(output[:, 2112:], samples[:, 2000:-112], atol=1e-12)


def test_effects_that_come_and_go_under_bypass_are_not_heard():
    loud, chain = ("bypass = on", "[compressor]", "makeup = 20"), eqd.Chain(plan_of("", "bypass = on"))
    for effects in ("compressor", "", "compressor"):
        np.testing.assert_allclose(after(chain, effects, *loud), HUM, atol=1e-12)


@pytest.mark.parametrize(("parts", "reason"), [
    ({"process": "block *= 9; 1 / 0"}, "ZeroDivisionError"), ({"process": "raise SystemExit"}, "SystemExit"),
    ({"process": "block[1, -1] = np.nan"}, "not finite"), ({"process": "block[0, 0] = 1e39"}, "not finite"),
    ({"meters": "None"}, "AttributeError"), ({"init": "self.open = None"}, "TypeError")])  # fmt: skip
def test_a_faulty_effect_spoils_no_sample_and_is_still_named_after_playback_ends(parts, reason):
    name = own_effect(**parts)
    chain = eqd.Chain(plan_of(f"{name} compressor", "[compressor]", "makeup = 6"))
    np.testing.assert_allclose(run(chain, HUM), HUM * 10 ** (6 / 20), atol=1e-12)
    faults = eqd.Chain(chain.plan, chain).rack.report()["faults"]
    assert faults.keys() == {name} and reason in faults[name]


@pytest.mark.parametrize(("init", "cause"), [
    ("raise eqd.Refusal('needs stereo')", "needs stereo"), ("1 / 0", "ZeroDivisionError"),
    ("self.delay = -1", "delay of -1"), ("self.file = (yield_ for yield_ in ())", "pickle")])  # fmt: skip
def test_an_effect_that_cannot_start_is_refused_by_name(init, cause):
    with pytest.raises(eqd.Refusal, match=f"own.*{cause}"):
        plan_of(own_effect(init))


def test_an_absurd_sample_from_an_application_switches_nothing_off():
    chain, samples = eqd.Chain(plan_of("agc compressor limiter", "preamp = 36")), HUM.copy()
    samples[0, 500] = 3e38
    assert peak_db(run(chain, samples)) < -0.99 and not chain.rack.report()["faults"]
