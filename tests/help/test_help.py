"""eqctl help."""

from talk import say


def test_help_needs_no_daemon_and_covers_commands_and_keys(home):
    assert all(word in say(home, "help") for word in ("set KEY", "preset use", "render", "subscribe"))
    assert "-36 to 36 dB" in say(home, "help band")
    assert say(home, "help preset use").count("\n") == 0
