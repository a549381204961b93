"""What has gone missing costs only itself, and a broken eq.conf costs nothing."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from sandbox import ROOT, end, wait_until
from sound import write_wav

CUT = """
import eqd

class EFFECT(eqd.Effect):
    PARAMS = {"by": eqd.Param(0.0, "", 0, 60, "dB"), "note": eqd.Param("", "")}

    def __init__(self, rate, channels, values):
        self.gain = 10 ** (-values["by"] / 20)

    def process(self, block):
        block *= self.gain
"""


def add_file(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def add_effect(home):
    add = add_file(home.path / "data/eqd/effects/cut.py", CUT)
    return add, '[eq]\neffects = cut limiter\n[cut]\nby = 10 dB\nnote = "a; b"\n'


def add_plugin(home):
    (folder := home.path / "ladspa").mkdir()
    home.env["LADSPA_PATH"] = str(folder)
    installed = next(Path("/usr").glob("lib*/ladspa/amp_1181.so"))
    return Path(shutil.copy(installed, folder)), "[eq]\neffects = ladspa.amp limiter\n[ladspa.amp]\ngain = -10\n"


def add_response(home):
    write_wav(path := home.config.parent / "room.wav", np.full((1, 1), 10**-0.5))
    return path, "[eq]\neffects = convolver limiter\n[convolver]\nfile = room.wav\n"


def add_correction(home):
    return add_file(home.config.parent / "presets/hd.conf", "[eq]\npreamp = -10\n"), "[device *]\npreset = hd\n"


def notes(home):
    return " ".join(home.ask("status")["notes"])


@pytest.mark.parametrize("add", [add_effect, add_plugin, add_response, add_correction])
def test_a_missing_file_costs_only_itself_and_works_again_when_it_is_back(pw, add):
    path, config = add(pw)
    pw.start_eqd(config)
    pw.eqctl("set", "preamp", -3)
    pw.play()
    device = pw.record()
    device.expect({1000: -33})
    settings = pw.ask("get")
    end(pw.eqd)
    away = path.rename(pw.path / "away")

    pw.start_eqd()
    device.expect({1000: -23})
    assert path.stem.partition("_")[0] in notes(pw)
    for line in ("set volume -1", "effects add gate", "undo", "save", "reload", "restart", "plot", "set volume 0"):
        pw.eqctl(*line.split())
    device.expect({1000: -23})

    away.rename(path)
    device.expect({1000: -33})
    assert (notes(pw), pw.ask("get")) == ("", settings)


def test_a_new_machine_starts_on_an_eq_conf_whose_plugin_it_lacks(home):
    config = (
        "[eq]\r\npreamp = -3\r\nEffects = ladspa.zzz, mine ; both\r\n[mine]\r\nby = 3 ; dB\r\n[ladspa.yyy]\r\na=1\r\n"
    )
    home.start_eqd(config)
    assert (home.ask("get", "preamp"), home.ask("get", "mine.by")) == (-3, "3")
    assert "ladspa.zzz" in notes(home) and "mine" in notes(home)
    home.eqctl("save")
    assert home.config.read_bytes() == config.encode()
    for line in ("set effects zzz", "effects add ladspa.yyy", "set device.x.preset zzz"):  # a new mistake is still one
        assert home.eqctl(*line.split(), check=False).returncode == 1


def test_live_settings_outlast_an_effect_that_has_changed_its_keys(home):
    path, _ = add_effect(home)
    home.start_eqd()
    for line in ("set effects cut", "set cut.by 7", "set preamp -2"):
        home.eqctl(*line.split())
    end(home.eqd)
    path.write_text(CUT.replace('"by"', '"depth"'))
    home.start_eqd()
    assert (home.ask("get", "preamp"), home.ask("get", "cut.by")) == (-2, "7")
    assert "[cut] has no key 'by'" in notes(home)
    end(home.eqd)
    path.write_text(CUT)
    home.start_eqd()
    assert (home.ask("get", "cut.by"), notes(home)) == (7, "")


def test_an_effect_that_goes_while_eqd_runs_comes_back_too(pw):
    path, config = add_effect(pw)
    pw.start_eqd(config)
    pw.play()
    device = pw.record()
    device.expect({1000: -30})
    away = path.rename(pw.path / "away")
    pw.eqctl("reload")
    os.kill(pw.child(), signal.SIGKILL)
    wait_until(lambda: "cut" in notes(pw))
    device.expect({1000: -20})
    away.rename(path)
    device.expect({1000: -30})


def test_a_reload_says_that_a_response_in_use_has_been_spoilt(home):
    path, config = add_response(home)
    home.start_eqd(config)
    good = path.read_bytes()
    path.write_bytes(good[:20])
    home.eqctl("reload")
    assert "room.wav" in notes(home)
    path.write_bytes(good)
    wait_until(lambda: notes(home) == "")


def test_a_refused_reload_shows_in_status_and_the_bar_until_it_is_mended(home):
    home.start_eqd("[eq]\npreamp = -3\n")
    bar = home.spawn(ROOT / "eqctl", "bar")

    def shown():
        return bar.log.read_text().splitlines()[-1:]

    wait_until(lambda: shown() == ["EQ waiting"])
    home.config.write_text("[eq]\npreamp = loud\n")
    home.eqd.send_signal(signal.SIGHUP)
    wait_until(lambda: shown() == ["EQ waiting (eq.conf refused)"], shown)
    home.eqctl("set", "volume", -1)
    assert "eq.conf:2: preamp: 'loud'" in notes(home)
    home.config.write_text("[eq]\npreamp = -4\n")
    home.eqctl("reload")
    wait_until(lambda: shown() == ["EQ waiting"], shown)
    assert notes(home) == ""


@pytest.mark.parametrize("mended", ["[eq]\npreamp = -3\n", "[eq]\npreamp = -9\n"], ids=["as before", "changed"])
def test_with_a_broken_eq_conf_it_starts_on_the_last_good_settings(pw, mended):
    pw.start_eqd("[eq]\npreamp = -3\n")
    pw.eqctl("set", "volume", -2)
    end(pw.eqd)
    pw.config.write_text("[eqq]\npreamp = -3\n")
    assert "note: eq.conf was refused, so the last good settings play" in pw.eqctl("start").stderr
    pw.play()
    device = pw.record()
    device.expect({1000: -25})
    assert pw.eqctl("save", check=False).returncode == 1
    assert "eq.conf:1" in pw.eqctl("doctor", check=False).stdout
    pw.eqctl("stop")
    pw.start_eqd(mended)
    device.expect({1000: -25 if "-3" in mended else -29})
    assert notes(pw) == ""
