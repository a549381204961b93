"""The commands, through eqctl, on a daemon that has no PipeWire to play to."""

import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from talk import say


def test_set_is_absolute_and_get_prints_the_bare_value(daemon):
    for line, key, value in [
        ("set 1 gain -3", "1 gain", "-3"),
        ("set 1 gain -3", "1.gain", "-3"),
        ("set 1 freq 1.2k q 1,5", "1 freq", "1200"),
        ("set 2 channel fl lfe gain +2 dB", "2 channel", "FL LFE"),
        ("set preamp auto", "preamp", "auto"),
        ("set mute toggle", "mute", "on"),
        ("set mute toggle", "mute", "off"),
        ("set 3 enabled no", "3 enabled", "off"),
        ("set output a 'b, c'", "output", "a, b, c"),
        ("set capture NONE", "capture", "none"),
        ("bypass", "bypass", "on"),
        ("bypass off", "bypass", "off"),
        ("set 'device.*HD 6.50*.preset' ''", "1 q", "1.5"),
    ]:
        say(daemon, line)
        assert say(daemon, f"get {key}") == value
    assert {"1.freq = 1200", "preamp = auto", "capture = none"} <= {*say(daemon, "get").splitlines()}
    assert (daemon.ask("get")["2.gain"], daemon.ask("get", 2, "gain"), len(daemon.ask("get", 2))) == (2, 2, 6)


def test_adjust_is_relative_and_stops_at_the_end_of_the_range(daemon):
    assert [say(daemon, f"adjust 1 gain {step}") for step in (0.1, 0.2, -1, 100, -100)] == [
        "0.1",
        "0.3",
        "-0.7",
        "36",
        "-36",
    ]
    say(daemon, "set 1 gain 0")
    say(daemon, "set 5 gain 6")
    say(daemon, "set preamp auto")
    assert say(daemon, "adjust preamp -1") == "-7"


def test_q_and_bandwidth_are_two_views_of_one_width(daemon):
    say(daemon, "set 2 bw 1")
    assert float(say(daemon, "get 2 q")) == pytest.approx(2**0.5, abs=0.001)
    say(daemon, "set 2 q 0.6667")
    assert float(say(daemon, "get 2 bw")) == pytest.approx(2, abs=0.001)


@pytest.mark.parametrize(
    ("lines", "status"),
    [
        (
            {
                "set 1 gain 37": "out of range",
                "set 1 gain nan": "not a number",
                "set 1 freq 80 gain 99": "out of range",
                "set 11 gain 1": "no band 11",
                "set 1 gian 1": "did you mean gain",
                "adjust 1 type 1": "not a number",
                "add bell 100": "choose from",
                "remove 77": "no band 77",
                "response 30k": "out of range",
                "bypass maybe": "on nor off",
                "--bus game status": "no bus",
                "undo": "nothing to undo",
                "subscribe meter": "did you mean meters",
                "set 1 q 1 bw 1": "not both",
                "set effects nonesuch": "no effect",
                "output set hdmi": "no device",
                "route mpv game": "no bus",
                "route 4711 main": "no stream",
                "set channels MONO FL": "MONO alone",
            },
            1,
        ),
        (
            {
                "stauts": "did you mean status",
                "set": "usage: set",
                "set 1 gain": "usage: set",
                "set 1 gain 1 q": "usage: set",
                "remove": "usage: remove",
                "status now": "usage: status",
                "preset": "preset list",
                "": "usage",
                "--json": "usage",
            },
            2,
        ),
    ],
)
def test_a_bad_command_says_why_and_changes_nothing(daemon, lines, status):
    before = daemon.ask("get")
    for line, hint in lines.items():
        done = daemon.eqctl(*line.split(), check=False)
        assert (line, done.returncode, done.stdout) == (line, status, "")
        assert hint in done.stderr
    assert daemon.ask("get") == before


def test_a_change_that_can_clip_says_so_and_preamp_auto_cures_it(daemon):
    assert "preamp auto" in daemon.eqctl("set", 6, "gain", 6).stderr
    assert "+7.0 dB" in daemon.ask("adjust", 6, "gain", 1)["warnings"][0]
    assert daemon.eqctl("set", 6, "gain", 5).stderr == ""
    say(daemon, "set preamp auto")
    assert daemon.eqctl("set", 6, "gain", 9).stderr == ""
    assert say(daemon, "response 1k 20") == "1000 0.00 0.00\n20 -9.00 -9.00"


def test_bands_keep_their_numbers(daemon):
    assert say(daemon, "add highpass 30") == "11"
    say(daemon, "remove 4")
    assert say(daemon, "add peak 1k -3 2") == "12"
    say(daemon, "set 12 channel right")
    assert [band["band"] for band in daemon.ask("bands")] == [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12]
    assert say(daemon, "response 30 1000") == "30 -3.01 -3.01\n1000 0.00 -3.00"


WORDS = [
    "get",
    "set",
    "adjust",
    "add",
    "remove",
    "reset",
    "response",
    "bypass",
    "compare",
    "undo",
    "redo",
    "preset",
    "use",
    "show",
    "output",
    "route",
    "stream",
    "bus",
    "help",
    "--json",
    "--bus",
    "--bus=",
    "main",
    "mute",
    "toggle",
    "gain",
    "freq",
    "q",
    "bw",
    "type",
    "channel",
    "channels",
    "preamp",
    "auto",
    "effects",
    "1",
    "0",
    "-1",
    "36",
    "1e9",
    "²",
    "٣",
    "9" * 5000,
    "",
    ".",
    "1.",
    "app.x.route",
    "device..preset",
    "preset.layout",
    "x: band 1.gain",
    "peak",
    "*",
    "'",
    "\0",
]


def test_any_line_gets_a_result_or_a_refusal(daemon):
    with daemon.connect() as client, client.makefile("rb") as replies:

        @settings(max_examples=max(settings().max_examples, 300))
        @given(
            st.one_of(
                st.lists(st.sampled_from(WORDS), min_size=1, max_size=5).map(lambda w: shlex.join(w).encode()),
                st.binary(min_size=1).filter(lambda line: line.strip() and b"\n" not in line),
            )
        )
        def check(line):
            client.sendall(line + b"\n")
            ending = next(reply for reply in replies if not reply.startswith(b" ")).decode()
            assert ending == "ok\n" or (ending.startswith("error ") and "INTERNAL" not in ending)

        check()
