"""Reading eq.conf as people write it, refusing it clearly, and saving into it."""

import contextlib
import os
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sandbox import ROOT

import eqd
from contrib.commands.save import rewrite
from eqd import Band, Place, Refusal, eq

CLEAN = """; Réglages, 100% maison
[eq]
preamp = -3.5

[band 1]
type = lowshelf
freq = 1200
gain = 6
channel = left

[app Café]
route = bypass
"""


def read(tmp_path, content):
    (path := tmp_path / "eq.conf").write_bytes(content if isinstance(content, bytes) else content.encode())
    return eqd.read_settings(path)


def test_the_shipped_file_is_the_built_in_default():
    shipped = eqd.read_settings(ROOT / "eq.conf")
    assert not shipped.differences(eqd.default_settings())
    bands = shipped.bands["main"]
    assert (len(bands), bands[1], bands[10]) == (10, Band("lowshelf", 105, 0, 0.71), Band("highshelf", 10000, 0, 0.71))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_it_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    settings = read(tmp_path, CLEAN.replace("\n", newline).encode(encoding))
    assert settings.bands["main"] == {1: Band("lowshelf", 1200, 6, channel=("left",))}
    assert (settings.get(eq(), "preamp"), settings.get(Place("app", "Café"), "route")) == (-3.5, "bypass")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[band 1]", "  [ BAND  01 ]  # bass"),
        ("[band 1]", "[Band1]"),
        ("type = lowshelf", "\tTYPE=Low-Shelf;x"),
        ("1200", "1.2k"),
        ("1200", "1,2 kHz"),
        ("1200", "1200Hz"),
        ("1200", "1 200"),
        ("1200", "1\xa0200,0 Hz"),
        ("1200", "1,200.0"),
        ("1200", "1.2e3"),
        ("1200", '"1200"'),
        ("gain = 6", "      Gain : +6.0 dB ; 50% more"),
        ("-3.5", "\u22123,5dB"),
        ("-3.5", "-3.500"),
        ("left", "LEFT"),
        ("bypass", "Bypass # a game"),
    ],
)
def test_it_reads_the_same_however_it_was_typed(tmp_path, clean, typed):
    assert read(tmp_path, CLEAN.replace(clean, typed)) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed", "line", "hint"),
    [
        ("1200", "1,200", 7, "write 1200 or 1.2"),
        ("1200", "8.000", 7, "write 8000 or 8"),
        ("1200", "nan", 7, "not a number"),
        ("1200", "inf", 7, "not a number"),
        ("1200", "1e99", 7, "out of range"),
        ("1200", "0", 7, "1 to 22000 Hz"),
        ("gain = 6", "gain = 6 Hz", 8, "dB"),
        ("gain = 6", "gain = 50%", 8, "dB"),
        ("gain = 6", "gian = 6", 8, "did you mean gain"),
        ("gain = 6", "gain 6", 8, "key = value"),
        ("gain = 6", "gain =", 8, "not a number"),
        ("gain = 6", "freq = 6", 8, "already on line 7"),
        ("[app Café]", "[Band 1]", 11, "already on line 5"),
        ("[band 1]", "[bnad 1]", 5, "did you mean band 1"),
        ("lowshelf", "lowshelv", 6, "did you mean lowshelf"),
        ("freq = 1200", "", 5, "needs a freq"),
        ("gain = 6", "q = 1\nbw = 1", 5, "not both"),
        ("[eq]", "", 3, "before any section"),
        ("bypass", "voice", 11, "no bus 'voice'"),
        ("[band 1]", "[voice: band 1]", 5, "no [bus voice]"),
        ("preamp = -3.5", "effects = ../x", 3, "no effect"),
        ("preamp = -3.5", "channels = FL FL", 3, "twice"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_fix(tmp_path, clean, typed, line, hint):
    with pytest.raises(Refusal) as refusal:
        read(tmp_path, CLEAN.replace(clean, typed))
    assert f"eq.conf:{line}: " in str(refusal.value)
    assert hint in str(refusal.value)


def test_the_limit_of_64_bands_is_for_each_channel(tmp_path):
    def text(left, right):
        return "".join(
            f"[band {n + 1}]\nfreq=99\nchannel={'left' if n < left else 'right'}\n" for n in range(left + right)
        )

    assert len(read(tmp_path, text(64, 64)).bands["main"]) == 128
    with pytest.raises(Refusal, match="at most 64 bands"):
        read(tmp_path, text(65, 1))


def test_what_is_not_a_small_file_is_refused(tmp_path):
    with pytest.raises(Refusal, match="over 1 MiB"):
        read(tmp_path, ";" * (2**20 + 1))
    os.mkfifo(tmp_path / "fifo")
    for path in (tmp_path / "fifo", tmp_path):
        with pytest.raises(Refusal, match="not a regular file"):
            eqd.read_settings(path)


@pytest.mark.parametrize("locale", ["C", "POSIX", "de_DE.ISO-8859-1", "tr_TR.UTF-8"])
def test_check_says_the_same_under_any_locale(home, locale):
    home.config.write_text(CLEAN.replace("-3.5", "-3,5").upper().replace("CAFÉ", "Café"))
    done = home.run(sys.executable, ROOT / "eqd.py", "--check", env=home.env | {"LC_ALL": locale})
    assert "preamp = -3.5\n" in done.stdout
    assert "[app Café]" in done.stdout


def test_check_fails_on_a_bad_or_missing_file(home):
    (home.path / "bad.conf").write_text("[eq]\nvolum = 1\n")
    for args, message in (
        (["--check", "bad.conf"], "bad.conf:2:"),
        (["--config", "no.conf", "--check"], "No such file"),
    ):
        done = home.run(sys.executable, ROOT / "eqd.py", *args, check=False)
        assert (done.returncode, message in done.stderr) == (1, True)


@given(
    st.text(min_size=1, max_size=30),
    st.text(max_size=30),
    st.lists(
        st.text(min_size=1).filter(lambda name: name.lower() not in ("main", "default", "x y")),
        min_size=1,
        max_size=3,
        unique=True,
    ),
    st.floats(1, 22000).map(lambda freq: round(freq, 3)),
)
def test_any_text_and_number_is_written_so_that_it_reads_back(pattern, preset, outputs, freq_hz):
    settings = eqd.Settings().change(Place("device", pattern), preset=preset).change(eq(), output=(*outputs, "x y"))
    settings = settings.change(Place("band", "1", "main"), freq=freq_hz)
    assert eqd.parse_settings(settings.text(), "text") == settings
    assert not eqd.parse_settings(rewrite(CLEAN, settings, "text"), "text").differences(settings)


PIECES = [
    *CLEAN.split(),
    *"\n\n\n =:;#\"'\\[],.-+\0\r\ufeff",
    "bus ",
    "mic",
    "output",
    "effects",
    "1e",
    "9" * 30,
    "٣",
    "²",
]


@given(
    st.one_of(
        st.binary(max_size=200), st.lists(st.sampled_from(PIECES), max_size=40).map(lambda p: "".join(p).encode())
    ),
    st.integers(0, len(CLEAN)),
)
def test_any_bytes_give_settings_or_a_refusal(tmp_path, junk, at):
    with contextlib.suppress(Refusal):
        settings = read(tmp_path, CLEAN[:at].encode() + junk + CLEAN[at:].encode())
        assert eqd.parse_settings(settings.text(), "text") == settings
