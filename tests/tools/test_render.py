"""render gives what the chain gives, in a file like the input, or leaves nothing behind."""

import json
import os
import pty
import resource
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
from cookbook import THREE_BANDS, biquad
from sandbox import ROOT, wait_until
from scipy import signal
from sound import level_db, tones

import eqd
from contrib.tools import render as tool

THREE = Path(__file__).parents[1] / "formats/samples/autoeq.txt"


def noise(frames, channels=2):
    return np.random.default_rng(0).uniform(-0.2, 0.2, (frames, channels))


@pytest.fixture
def render(home, capsys, monkeypatch):
    """Run the tool in this process, in an empty folder. It returns the JSON result, with the warnings added."""
    (home.path / "work").mkdir()
    monkeypatch.chdir(home.path / "work")
    monkeypatch.setattr(tool.signal, "signal", lambda *_: None)

    def render(*words):
        assert tool.main(["--json", *map(str, words)]) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out) | {"warnings": printed.err}

    return render


@pytest.mark.parametrize(("rate", "frames"), [(44100, 50001), (96000, 2 * 16384), (48000, 1)])
def test_the_samples_are_those_of_scipy_at_the_rate_of_the_file(render, rate, frames):
    soundfile.write("in.wav", noise(frames), rate, "DOUBLE")
    render("--preset", THREE, "in.wav", "out.wav")
    wanted = signal.sosfilt([biquad(*band, rate) for band in THREE_BANDS], noise(frames), axis=0) * 10 ** (-5.5 / 20)
    samples, out_rate = soundfile.read("out.wav", always_2d=True)
    assert (out_rate, samples.shape) == (rate, wanted.shape)
    assert np.abs(samples - wanted).max() < 1e-10


def test_the_samples_are_those_of_the_daemons_chain_even_after_one_that_is_no_number(render, home):
    home.config.write_text("[eq]\nvolume = -2\n[band 1]\nfreq = 20\ngain = 12\nq = 30\nchannel = left\n"
                           "[band 2]\nfreq = 3k\ngain = -4\n")  # fmt: skip
    samples = noise(60000)
    samples[20000, 0] = np.nan
    soundfile.write("in.wav", samples, 48000, "DOUBLE")
    render("in.wav", "out.wav")
    settings = eqd.read_settings(home.config)
    chain = eqd.Chain(eqd.make_plan(settings, "main", eqd.curve_of(settings, "main", 48000)))
    wanted = np.hstack([chain.process(block.T).copy() for block in np.split(samples, 60)])
    assert np.abs(soundfile.read("out.wav")[0] - wanted.T).max() < 1e-10


@pytest.mark.parametrize(
    ("source", "subtype", "target"),
    [("a.wav", "PCM_16", "b.wav"), ("a.flac", "PCM_24", "b.wav"), ("a.wav", "PCM_16", "b.FLAC"),
     ("a.wav", "PCM_32", "b.wav"), ("a.wav", "FLOAT", "b.wav")],
)  # fmt: skip
def test_a_flat_curve_changes_no_bit_and_keeps_the_tags(render, source, subtype, target):
    with soundfile.SoundFile(source, "w", 44100, 2, subtype) as file:
        file.title = "Café"
        file.write(np.vstack([noise(20000), [[1, -1]]]))
    assert render("--preset", "flat", source, target)["warnings"] == ""
    with soundfile.SoundFile(target) as file:
        assert (file.subtype, file.title) == (subtype, "Café")
        assert np.array_equal(file.read(), soundfile.read(source)[0])


def test_ogg_goes_in_and_out(render):
    soundfile.write("in.ogg", tones(1250).T, 48000)
    Path("cut.conf").write_text("[band 1]\nfreq = 1250\ngain = -9")
    render("--preset", "cut.conf", "in.ogg", "out.ogg")
    samples = soundfile.read("out.ogg")[0]
    assert len(samples) == 48000
    assert level_db(samples.T, 1250) == pytest.approx([-29, -29], abs=0.3)


@pytest.mark.parametrize("frames", [10, 16384, 40000])
def test_the_delay_of_an_effect_is_taken_out_and_the_end_is_kept(render, frames):
    soundfile.write("in.wav", noise(frames), 48000, "FLOAT")
    result = render("--preset", "flat", "--preset", "limiter", "in.wav", "out.wav")
    assert result["delay_frames"] > 10
    assert np.abs(soundfile.read("out.wav")[0] - noise(frames)).max() < 1e-6


@pytest.mark.parametrize(
    ("layout", "source", "target"),
    [("5.1", "a.wav", "b.ogg"), ("5.1", "a.ogg", "b.wav"), ("5.1(side)", "a.wav", "b.wav"), ("4.0", "a.wav", "b.wav")],
)
def test_a_band_reaches_its_speaker_in_any_channel_order_as_ffmpeg_sees_it(render, home, layout, source, target):
    tone = f"aevalsrc=0.1*sin(2*PI*100*t):c={layout}:s=48000:d=0.5"
    home.run("ffmpeg", "-f", "lavfi", "-i", tone, "-q:a", 8, Path(source).resolve())
    Path("centre.conf").write_text("[band 1]\nfreq = 100\ngain = -12\nchannel = FC")
    render("--preset", "centre.conf", source, target)
    decoded = home.run("ffmpeg", "-i", Path(target).resolve(), "-f", "f32le", "-", text=False)
    assert f"Hz, {layout}, ".encode() in decoded.stderr
    levels_db = level_db(np.frombuffer(decoded.stdout, "f4").reshape(-1, 4 if layout == "4.0" else 6).T, 100)
    assert levels_db == pytest.approx([-32 if index == 2 else -20 for index in range(len(levels_db))], abs=3)


def test_clipping_is_reported_and_does_not_wrap_around(render):
    soundfile.write("in.wav", tones(100, level_db=-3).T, 48000, "PCM_16")
    Path("loud.conf").write_text("[eq]\npreamp = 6")
    result = render("--preset", "loud.conf", "in.wav", "out.wav")
    wanted = soundfile.read("in.wav")[0] * 10 ** (6 / 20)
    assert f"{np.sum(np.abs(wanted) > 1)} samples were clipped: the peak is +3.00 dBFS" in result["warnings"]
    assert np.abs(soundfile.read("out.wav")[0] - wanted.clip(-1, 1)).max() < 1e-4


def test_bands_that_the_file_has_no_room_for_are_named(render):
    soundfile.write("in.wav", noise(100, 1), 8000)
    Path("wide.conf").write_text("[band 1]\nfreq = 6k\ngain = 1\n[band 2]\nfreq = 100\ngain = 1\nchannel = left")
    warnings = render("--preset", "wide.conf", "in.wav", "out.wav")["warnings"]
    assert "6000 Hz is skipped" in warnings and "the bands for left are skipped" in warnings


def test_memory_does_not_grow_with_the_file(render):
    soundfile.write("in.wav", np.zeros((48000 * 45, 2), np.int16), 48000)
    tracemalloc.start()
    render("--preset", "rock", "in.wav", "out.wav")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < Path("in.wav").stat().st_size / 2


@pytest.mark.parametrize(
    ("words", "why"),
    [
        ("in.wav in.wav", "is the input"),
        ("in.wav link.wav", "is the input"),
        ("in.wav out.mp4", "must end in"),
        ("in.wav gone/out.wav", "cannot write gone/out.wav: No such file"),
        ("--bits float in.wav out.flac", "cannot have --bits float"),
        ("gone.wav out.wav", "no such file"),
        ("text.wav out.wav", "cannot read text.wav as WAV"),
        ("cut.flac out.wav", "damaged or cut short"),
        ("--preset broken.conf in.wav out.wav", "the effect renderfault failed.*ZeroDivisionError"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(render, words, why):
    soundfile.write("in.wav", noise(40000), 48000)
    soundfile.write("cut.flac", noise(90000), 48000)
    os.truncate("cut.flac", 200000)
    os.link("in.wav", "link.wav")
    (effects := eqd.folder("data") / "effects").mkdir(parents=True)
    (effects / "renderfault.py").write_text("import eqd\nclass EFFECT(eqd.Effect):\n  def process(self, block): 1 / 0")
    for name, text in {"text.wav": "words", "out.wav": "older", "broken.conf": "[eq]\neffects = renderfault"}.items():
        Path(name).write_text(text)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(eqd.Refusal, match=why):
        render(*words.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("target", ["out.wav", "out.flac", "out.ogg"])
def test_a_full_disk_leaves_no_half_file(home, target):
    soundfile.write(home.path / "in.wav", noise(90000), 48000)
    before = set(home.path.iterdir())
    done = home.eqctl("render", "in.wav", target, check=False, env=home.env | {"PYTHONDONTWRITEBYTECODE": "1"},
                      preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000)))  # fmt: skip
    assert done.returncode == 1 and done.stderr.startswith(f"eqctl: cannot write {target}")
    assert set(home.path.iterdir()) == before


def test_a_terminal_shows_progress_and_a_stop_leaves_no_half_file(home):
    (folder := home.path / "work").mkdir()
    soundfile.write(folder / "in.wav", noise(90000), 48000)
    (effects := eqd.folder("data") / "effects").mkdir(parents=True)
    (effects / "stall.py").write_text(
        "import eqd, time\nclass EFFECT(eqd.Effect):\n  def process(s, b): time.sleep(99)"
    )
    home.config.write_text("[eq]\neffects = stall")
    ours, theirs = pty.openpty()
    process = home.spawn(
        sys.executable, ROOT / "eqd.py", "--tool", "render", "in.wav", "out.wav", stderr=theirs, cwd=folder
    )
    os.close(theirs)
    shown = bytearray()
    wait_until(lambda: shown.extend(os.read(ours, 999)) or b"-]   0%" in shown)
    process.terminate()
    process.wait(20)
    os.close(ours)
    assert os.listdir(folder) == ["in.wav"]
