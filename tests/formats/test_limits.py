"""A file that would be endless work is refused in words, within a cap on memory and on CPU time."""

import sys

import numpy as np
import pytest
import soundfile
from sandbox import ROOT

from contrib.formats import read_file

CAPPED = ("prlimit", f"--as={768 << 20}", "--cpu=10")  # a refusal takes about a second at most
PEAK = "Filter: ON PK Fc 1000 Hz Gain 3 dB Q 1\n"
TOML = "[[bands]]\nfreq = 100\ngain = 1\nq = 1\n"
YAML = "filters:\n  a:\n    type: Biquad\n    parameters: {type: Peaking, freq: 100, gain: 1, q: 1}\n"
DOTTED = TOML + "a." * 20_000 + "a = 1\n"
MISSING = PEAK + "If: 0\n" + "Include: a/b/c/d/e/f/g/h\n" * 40_000


def numbered(pattern, count):
    """The pattern again and again, with a number for @ and the next number for &."""
    return "".join(pattern.replace("@", str(index)).replace("&", str(index + 1)) for index in range(count))


def graph(nodes, links):
    return f"{{ audio.position = [ {'FL ' * 64}] filter.graph = {{ nodes = [ {nodes} ] links = [ {links} ] }} }}"


def refusal(home, *words):
    done = home.run(*CAPPED, ROOT / "eqctl", *words, check=False)
    assert done.returncode == 1 and done.stderr.startswith("eqctl: "), done.stderr[-500:]
    return done.stderr


HOSTILE = {
    "file:5: it is nested too deeply: over 40 levels": DOTTED,
    "file:6: it is nested too deeply: over 40 levels": TOML + "a = '\"'\n[" + '"#" . ' * 20_000 + "a]\n",
    "file:1: there are over 50000 keys, values and brackets": "bands = [" + "1," * 500_000 + "]",
    "file: there are over 50000 keys, values and brackets": "[Frequencies]\n" + numbered("@=9\n", 99_000),
    "over 200000 keys, values and brackets": '{"settings": {"leftBands": [' + "1 " * 500_000 + "]}}",
    "over 100000 lines": PEAK + "a\n" * 500_000,
    "over 10000 filters and commands": f"Device: {'é' * 250_000}\n" + "Preamp: 0\n" * 50_000,
    "file:10001: there are over 10000 filters": "Enabled Type Frequency(Hz)\n" + "True X 1\n" * 99_000,
    "over 1000 includes": MISSING,
    "over 1000 device patterns": f"Device: {'a;' * 250}\n{PEAK}" + f"Device: {'b;' * 250}\n" * 2000,
    "over 10000 expressions": PEAK + "Preamp: " + "`1`" * 340_000,
    "over 100000 characters in expressions": PEAK + f"Eval: {'1+' * 240}1\n" * 2000,
    "over 100000 points": "GraphicEQ: " + "1 1;" * 250_000,
    "over 2000 filters that these bands are made of": '{"equalizer": {'
    + numbered('band@: {mode: "LRX (MT)" slope: x4 gain: 1e-4 frequency: 900} ', 2000)
    + "}}",
    "over 100000 nodes and ports": graph(
        numbered("{name=@ label=bq_}", 2000), numbered('{output="@:O" input="&:I"}', 1999)
    ),
    "the links make a loop": graph(
        numbered("{name=@ label=bq_}", 5000) + f"{{name=z label=[{'a ' * 100_000}]}}", '{output="z:O" input="z:I"}'
    ),
    "over 20000 uses of a filter": f"{YAML}pipeline:\n- type: Filter\n  names: [{numbered('@ ' * 60, 200)}]\n",
    "holds 8000 curves": f"{{ filter.graph = 1 node.description = [{'a ' * 80_000}]"
    + numbered(" g@ = {nodes = [{label = bq_}]}", 8000)
    + "}",
    "freq is 'inf', not a usable number": "[[bands]]\nfreq = 0x" + "f" * 10_000,
    "there can be at most 12000 sections": numbered("[app @]\n", 80_000),
    "at most 12000 sections": numbered("[band &]\n", 9000) + numbered("[voice: band &]\n", 9000),
    "there can be at most 16 buses": numbered("[bus b@]\noutput = b&\n", 1500),
    "it holds too much text": "[eq]\n" + numbered('[app @"' + '\\"' * 2030 + "]\n", 250),
}


@pytest.mark.parametrize("why", HOSTILE)
def test_import_refuses_it_and_names_the_limit(home, why):
    (home.path / "file").write_text(HOSTILE[why])
    assert why in refusal(home, "import", "file")


def test_the_files_of_a_graph_share_one_allowance_for_what_they_include(home):
    nodes = numbered("{name=@ label=param_eq config={filename=skips}}", 150)
    (home.path / "file").write_text(graph(nodes, numbered('{output="@:Out 1" input="&:In 1"}', 149)))
    (home.path / "skips").write_text(PEAK + "If: 0\nInclude: long\n")
    (home.path / "long").write_text("word\n" * 90_000)
    assert "over 100000 lines" in refusal(home, "import", "file")


def test_missing_includes_in_a_crowded_folder_are_passed_over_under_a_false_if(home):
    for index in range(2000):
        (home.path / f"song {index}.flac").touch()
    (home.path / "file").write_text(PEAK + "If: 0\n" + numbered("Include: a/b/c/d/e/f/g/@\n", 900))
    assert "freq = 1000" in home.run(*CAPPED, ROOT / "eqctl", "import", "file").stdout


@pytest.mark.parametrize(
    "text",
    [
        TOML + f'# {"a.[" * 99}\nb = \'{"a.[" * 99}\'\nc = "\\"{"a.[" * 99}"\nd = [{"1.5, " * 99}]\n',
        TOML + f"b = '''\n'' {'a.[' * 99}''''\nc = \"\"\"\n\\\"\"\" {'a.[' * 99}\"\"\"\n",
        YAML + "taps:\n" + "  - 0.0001234\n" * 65536,
        YAML + "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(90)),
    ],
    ids=["dots in strings", "dots in long strings", "a long list", "aliases"],
)
def test_what_only_looks_large_is_read(tmp_path, text):
    (tmp_path / "file").write_text(text)
    assert [band.freq for band in read_file(tmp_path / "file").settings.bands["main"].values()] == [100]


def test_the_daemon_refuses_such_files_and_goes_on_answering(home):
    daemon = home.start_eqd(program=(*CAPPED, sys.executable, ROOT / "eqd.py"))
    for text, why in ((DOTTED, "over 40 levels"), (MISSING, "over 1000 includes")):
        (home.path / "file").write_text(text)
        assert why in refusal(home, "load", "file")
    assert home.eqctl("adjust", "1", "gain", "3").stdout == "3\n" and daemon.poll() is None


@pytest.mark.parametrize(
    ("rate", "target", "why"),
    [(500_000_000, "out.wav", "render takes up to 3072000 Hz"), (384_000, "out.ogg", "Vorbis holds up to 200000 Hz")],
)
def test_render_refuses_a_rate_that_it_cannot_serve(home, rate, target, why):
    soundfile.write(home.path / "in.wav", np.zeros((100, 2)), rate)
    assert why in refusal(home, "render", "--preset", "night", "in.wav", target)
