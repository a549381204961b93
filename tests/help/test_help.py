"""eqctl help."""

import re

from talk import say


def test_help_needs_no_daemon_and_covers_commands_and_keys(home):
    assert all(word in say(home, "help") for word in ("set KEY", "preset use", "render", "subscribe"))
    assert "-36 to 36 dB" in say(home, "help band")
    assert say(home, "help preset use").count("\n") == 0


def test_help_opens_with_five_examples_that_work_and_fits_80_columns(daemon):
    text = say(daemon, "help")
    examples = re.findall(r"(?m)^  eqctl (.*?)  ", text.partition("\n\n")[0])
    assert len(examples) == 5
    (daemon.path / "FILE").write_text("Filter 1: ON PK Fc 100 Hz Gain -3 dB Q 1\n")
    for line in examples:
        say(daemon, line)
    assert len(re.findall(r"(?m)^\w.*:$", text)) > 5
    for topic in ("", "set", "render", "bar", "leveller", "compressor"):
        assert max(map(len, say(daemon, f"help {topic}").splitlines())) <= 80


def test_help_on_a_tool_shows_its_options_and_keys(home):
    assert "--bits" in say(home, "help render")
    assert "leveller.max_cut" in say(home, "help leveller")
