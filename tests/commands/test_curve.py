"""Flattening the curve."""

from talk import say


def test_reset_and_flat(daemon):
    for line in ("set 1 gain 3 freq 60", "set 2 gain 4", "add lowpass 5k", "set preamp -2", "reset 1"):
        say(daemon, line)
    assert [daemon.ask("get")[key] for key in ("1.gain", "1.freq", "2.gain")] == [0, 60, 4]
    say(daemon, "flat")
    assert (say(daemon, "response 160 9000"), len(daemon.ask("bands"))) == ("160 0.00 0.00\n9000 0.00 0.00", 11)
    say(daemon, "reset")
    assert (say(daemon, "get 1 freq"), len(daemon.ask("bands"))) == ("105", 10)
