"""Stepping through the changes."""

from talk import say


def test_undo_and_redo_cover_every_change_and_a_run_of_adjust_is_one(daemon):
    daemon.config.write_text("[band 1]\nfreq = 70\n")
    steps = [
        ["adjust 1 gain 1"] * 3,
        ["adjust 2 gain 1"] * 2,
        ["set mute on"],
        ["bypass"],
        ["add notch 50"],
        ["remove 3"],
        ["flat"],
        ["bus add game"],
        ["route mpv game"],
        ["preset use bass"],
        ["reload"],
    ]
    states = [say(daemon, "preset show")]
    for step in steps:
        for line in step:
            say(daemon, line)
        states.append(say(daemon, "preset show"))
    for word, expected in (("undo", states[-2::-1]), ("redo", states[1:])):
        assert [say(daemon, word) or say(daemon, "preset show") for _ in steps] == expected
    say(daemon, "undo")
    say(daemon, "set volume -1")
    assert "nothing to redo" in daemon.eqctl("redo", check=False).stderr
