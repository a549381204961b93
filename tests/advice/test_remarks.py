"""What a command says on standard error: what changed, why it cannot be heard, and what can clip."""

import pytest
from sound import peak_db, tones


def said(home, line):
    return home.eqctl(*line.split()).stderr


def test_undo_redo_and_reload_say_what_they_changed(daemon):
    daemon.eqctl("set", 1, "gain", -6)
    done = daemon.eqctl("undo")
    assert (done.stdout, done.stderr) == ("", "eqctl: undo: 1.gain from -6 to 0\n")
    assert daemon.ask("redo") == {"remarks": ["redo: 1.gain from 0 to -6"]}
    daemon.eqctl("route", "mpv", "bypass")
    assert said(daemon, "undo") == "eqctl: undo: [app mpv] removed\n"
    daemon.config.write_text("[eq]\npreamp = -2\n")
    assert "reload: preamp from 0 to -2, [band 1] removed, [band 2] removed, and 8 more" in said(daemon, "reload")
    assert said(daemon, "reload") == "eqctl: reload: nothing has changed\n"
    with daemon.connect() as client:  # scripts on the socket read what they always did
        client.sendall(b"undo\n")
        assert client.recv(100) == b"ok\n"


def test_an_edit_that_cannot_be_heard_says_why_and_how_to_hear_it(home, installed):
    home.start_eqd()
    home.eqctl("bus", "add", "voice")
    for cause, edit, why in (
        ("off", "adjust 1 gain -1", "bypass is on"),
        ("mute", "adjust volume -1", "the bus main is muted"),
        ("mute", "--bus voice adjust 1 gain -1", "the bus main is muted"),
        ("compare", "adjust preamp -1", "compare is on"),
        ("version", "adjust limiter.ceiling -1", "limiter is not in the chain"),
        ("set 2 enabled off", "adjust 2 gain -1", "band 2 is off"),
    ):
        assert said(home, cause) == ""
        done = home.eqctl(*edit.split())
        assert why in done.stderr
        float(done.stdout)
        home.run("sh", "-c", done.stderr.partition("; ")[2].rsplit(" ends ")[0].rsplit(" switches ")[0])
        assert said(home, edit) == ""
    home.eqctl("set", 3, "type", "highpass")
    assert "a highpass, which has no gain" in said(home, "set 3 gain -3")
    assert "the channels are FL FR" in said(home, "set 4 channel LFE")


@pytest.mark.parametrize(
    ("before", "change", "peak"),
    [
        ([], "set volume 3", "+3.0"),
        (["set effects limiter"], "set volume 6", "+5.0"),
        (["set effects limiter"], "set volume 1", None),
        (["set preamp -6"], "set volume 6", None),
        (["set preamp -6", "set volume 6"], "bypass on", "+6.0"),
        (["set effects compressor"], "set compressor.makeup 4", "+4.0"),
        (["set effects compressor limiter"], "set compressor.makeup 4", None),
        (["preset night"], "effects remove limiter", "+22.0"),
        (["set volume 6"], "set volume 5", None),
        (["bus add game", "set preamp -6", "--bus game set volume 6"], "set preamp -2", "+4.0"),
    ],
)
def test_whatever_can_clip_warns(daemon, before, change, peak):
    for line in before:
        said(daemon, line)
    warning = said(daemon, change)
    assert f"peaks at {peak} dB and can clip" in warning if peak else warning == ""


def test_the_peak_that_is_warned_of_is_the_one_that_reaches_the_device(pw):
    pw.start_eqd("[eq]\neffects = limiter\n")
    assert "peaks at +5.0 dB and can clip: volume raises it after the limiter" in said(pw, "set volume 6")
    pw.play(tones(1000) * 10)
    device = pw.record()
    device.expect({1000: 5}, within_db=0.2)
    assert peak_db(device.take(0.5)) <= 5.01
    assert "volume raises it after the limiter" in pw.eqctl("doctor", check=False).stdout
    assert "can clip" in said(pw, f"stream {pw.node_id('player')} volume 3")
