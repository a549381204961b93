"""A plot, read against its own axes, shows the curve."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from cookbook import biquad, curve_db

PRESET = "[eq]\npreamp = -3\n[band 1]\nfreq = 1k\ngain = 9\nq = 2\n[band 2]\nfreq = 100\ngain = -9\nchannel = right\n"


def test_the_svg_follows_the_curve_and_keeps_a_name_as_text(home):
    (home.path / "<b> & co.conf").write_text(PRESET)
    home.eqctl("plot", "<b> & co.conf", "--svg", "curve.svg")
    svg = ElementTree.parse(home.path / "curve.svg")
    labels = {each.text: (float(each.get("x")), float(each.get("y")) - 4.5) for each in svg.findall("{*}text")}
    assert {"<b> & co", "FL", "FR"} <= labels.keys()
    peak, dip = biquad("peak", 1000, 9, 2), biquad("peak", 100, -9, 0.707)
    for line, rows in zip(svg.findall("{*}polyline"), ([peak], [peak, dip]), strict=True):
        x, y = np.array([point.split(",") for point in line.get("points").split()], float).T
        freqs_hz = 100 * 10 ** ((x - labels["100"][0]) / (labels["1k"][0] - labels["100"][0]))
        gains_db = 6 * (y - labels["0 dB"][1]) / (labels["+6"][1] - labels["0 dB"][1])
        assert gains_db == pytest.approx(curve_db(*rows, freqs_hz=freqs_hz) - 3, abs=0.05)


@pytest.mark.parametrize(("columns", "term", "marks"), [(80, "xterm", "[\u2801-\u28ff]"), (50, "dumb", r"\*")])
def test_the_terminal_plot_fits_and_has_the_peak_at_its_frequency_and_gain(home, columns, term, marks):
    home.config.write_text(PRESET.split("[band 2]")[0])
    env = home.env | {"COLUMNS": str(columns), "LINES": "24", "TERM": term, "PYTHONUTF8": "1"}
    text = home.eqctl("plot", env=env).stdout
    lines = text.splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= columns and "\x1b" not in text
    assert text.isascii() == (term == "dumb")
    top, *_, bottom = (line for line in lines if re.search(marks, line))
    rows = {line.split()[0]: index for index, line in enumerate(lines)}
    gains_db = [6 * (lines.index(line) - rows["0"]) / (rows["+6"] - rows["0"]) for line in (top, bottom)]
    assert gains_db == pytest.approx([6, -3], abs=0.5)
    assert re.search(marks, top).start() == pytest.approx(lines[-1].index("1k") + 1, abs=1.5)


def test_a_picture_never_replaces_a_preset(home):
    (home.path / "mine.conf").write_text(PRESET)
    assert home.eqctl("plot", "--svg", "mine.conf", check=False).returncode == 2
    assert (home.path / "mine.conf").read_text() == PRESET
