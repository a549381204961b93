"""The preset commands, and compare."""

import re

import numpy as np
import pytest
from sandbox import wait_until
from sound import write_wav


def label(home):
    status = home.ask("status")
    return status["preset"], status["modified"]


def test_save_use_show_and_delete(daemon):
    daemon.eqctl("set", 1, "gain", -4)
    daemon.eqctl("preset", "save", name := "My $HOME's ü")
    assert label(daemon) == (name, False)
    for line, modified in (
        ("set volume -3", False),
        ("set 1 gain -5", True),
        ("set 1 gain -4", False),
        ("remove 1", True),
    ):
        daemon.eqctl(*line.split())
        assert label(daemon) == (name, modified)
    assert "--force" in daemon.eqctl("preset", "save", name, check=False).stderr
    daemon.eqctl("preset", "use", name)
    assert (daemon.ask("get", 1, "gain"), daemon.ask("get", "volume")) == (-4, -3)
    daemon.eqctl("set", 1, "gain", -6)
    daemon.eqctl("preset", "save", name, "--force")
    assert "gain = -6\n" in daemon.eqctl("preset", "show", name).stdout
    assert [each["name"] for each in daemon.ask("preset", "list") if each["active"]] == [name]
    daemon.eqctl("preset", "delete", name)
    assert name not in daemon.eqctl("preset", "list").stdout
    assert "built in" in daemon.eqctl("preset", "delete", "bass", check=False).stderr


@pytest.mark.parametrize("verb", ["save", "use", "show", "delete"])
def test_a_name_is_never_a_path(home, verb):
    home.start_eqd("[eq]\npreamp = -1\n")
    for name in ("../eq", str(home.config.with_suffix("")), "..", "", "a\nb"):
        assert home.eqctl("preset", verb, name, check=False).returncode == 1
    assert [path.read_text() for path in home.config.parent.rglob("*")] == ["[eq]\npreamp = -1\n"]


def test_a_preset_replaces_only_what_it_holds(daemon):
    (presets := daemon.config.parent / "presets").mkdir()
    (presets / "nosy.conf").write_text("[eq]\npreamp = -2\noutput = x\nmute = on\n[mic]\n[eqd]\nhelpers = headroom\n")
    daemon.eqctl("preset", "use", "bass")
    bands = daemon.ask("bands")
    daemon.eqctl("preset", "use", "night")
    effects = daemon.ask("get", "effects")
    assert (daemon.ask("bands"), bool(effects)) == (bands, True)
    daemon.eqctl("preset", "use", "nosy")
    values = daemon.ask("get")
    assert [values[key] for key in ("preamp", "effects", "output", "mute", "helpers")] == [
        -2,
        effects,
        ["default"],
        False,
        [],
    ]
    assert (daemon.ask("bands"), len(daemon.ask("bus", "list"))) == ([], 1)
    daemon.eqctl("undo")
    assert (daemon.ask("bands"), label(daemon)) == (bands, ("night", False))


def test_next_and_prev_go_round_the_curves(daemon):
    (presets := daemon.config.parent / "presets").mkdir()
    (presets / "broken.conf").write_text("?")
    listed = daemon.ask("preset", "list")
    assert "broken.conf:1" in next(each["description"] for each in listed if each["name"] == "broken")
    curves = [each["name"] for each in listed if "curve" in each["holds"]]
    assert [daemon.ask("preset", "next")["name"] for _ in range(len(curves) + 1)] == [*curves, curves[0]]
    daemon.eqctl("preset", "use", "night")
    assert [daemon.ask("preset", "prev")["name"] for _ in range(2)] == [curves[-1], curves[-2]]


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
