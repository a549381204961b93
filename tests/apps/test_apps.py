"""Which applications go through eqd, and what is left when it has gone."""

import numpy as np
import pytest
from sandbox import end, wait_until
from sound import tones

CUT = "[eq]\npreamp = -6\n"
CLIENTS = pytest.mark.parametrize("pulse", [False, True], ids=["native", "pulse"])


def wait_for_wireplumber_to_save(pw, name="last"):
    """It saves a while after a change, and all at once; so make one more change, and wait for that."""
    player = pw.play(tones(5000) * 0, name, "--media-role", name)
    pw.run("wpctl", "set-volume", wait_until(lambda: (name, "speakers") in pw.links() and pw.node_id(name)), 0.5)
    wait_until(lambda: any(name in line for line in pw.saved_state()))
    end(player)


@CLIENTS
def test_rules_and_routes_and_nothing_left_after_exit(pw, pulse):
    pw.start_pulse()
    pw.start_eqd(CUT + "[app MP?]\nroute = bypass\n")
    device = pw.record()
    pw.play(tones(500), "mpv", pulse=pulse)
    pw.play(tones(1000), "browser", pulse=pulse)
    device.expect({500: -20, 1000: -26})
    streams = {each["app"]: each for each in pw.ask("streams")}
    assert {app: each["route"] for app, each in streams.items()} == {"mpv": "bypass", "browser": "main"}
    binary = streams["mpv"]["binary"]
    for words, levels in [
        ("route mp? unset", (-26, -26)),
        (f"route {binary} bypass", (-20, -20)),
        (f"route {streams['mpv']['id']} main", (-26, -20)),
        (f"route {streams['mpv']['id']} unset", (-20, -20)),
        ("route browser main", (-20, -26)),
    ]:
        pw.eqctl(*words.split())
        device.expect(dict(zip((500, 1000), levels)))
    pw.eqctl("stop")
    device.expect({500: -20, 1000: -20})
    assert not [key for key in pw.metadata() if key[1].startswith("target")]
    assert not [name for name in pw.nodes() if name.startswith("eqd")]
    wait_for_wireplumber_to_save(pw)
    assert [line for line in pw.saved_state() if "target" in line] == []


@CLIENTS
def test_a_bypassed_app_reaches_the_device_bit_for_bit(pw, pulse):
    pw.start_pulse()
    pw.start_eqd(CUT + "[app player]\nroute = bypass\n")
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, (2, 4800)).astype(np.float32)
    device = pw.record()
    pw.play(noise, repeat=600, pulse=pulse)

    def exact():
        heard = device.take(0.2)
        return any(np.array_equal(heard[:, at : at + 4800], noise) for at in np.flatnonzero(heard[0] == noise[0, 0]))

    wait_until(exact)


def test_capture_none_takes_only_what_is_sent_to_eqd(pw):
    pw.start_eqd(CUT + "[eqd]\ncapture = none\n")
    device = pw.record()
    pw.play(tones(500), "plain")
    pw.play(tones(1000), "sent", "--target", "eqd")
    device.expect({500: -20, 1000: -26})
    for word, level in (("all", -26), ("none", -20)):
        pw.eqctl("set", "capture", word)
        device.expect({500: level, 1000: -26})


def test_naming_the_default_is_captured_and_naming_another_device_is_not(pw):
    pw.add_device("hdmi", priority=900)
    pw.start_eqd(CUT)
    pw.play(tones(500), "one", "--target", "speakers")
    pw.play(tones(1000), "other", "--target", "hdmi")
    pw.record().expect({500: -26, 1000: None})
    pw.record("hdmi").expect({500: None, 1000: -20})


def test_a_stream_moved_by_hand_stays_on_another_device_and_is_equalized_on_ours(pw):
    pw.add_device("hdmi", priority=900)
    pw.start_pulse()
    pw.start_eqd(CUT)
    speakers, hdmi = pw.record(), pw.record("hdmi")
    pw.play(pulse=True)
    speakers.expect({1000: -26})
    pw.move("player", "hdmi")
    hdmi.expect({1000: -20})
    pw.eqctl("route", "player", "main")
    pw.play(tones(500), "later")
    speakers.expect({500: -26, 1000: None})
    hdmi.expect({1000: -20})
    pw.eqctl("route", "player", "unset")
    pw.move("player", "speakers")
    speakers.expect({1000: -26})


def test_a_stream_moved_with_pw_metadata_stays_there(pw):
    pw.add_device("hdmi", priority=900)
    pw.start_eqd(CUT + "[app player]\nroute = main\n")
    pw.play()
    pw.record().expect({1000: -26})
    pw.run("pw-metadata", pw.node_id("player"), "target.object", "hdmi")
    pw.eqctl("set", "volume", -1)
    pw.record("hdmi").expect({1000: -20})


def test_a_device_that_wireplumber_remembers_for_an_app_is_kept(pw):
    pw.add_device("hdmi", priority=900)
    device, player = pw.record("hdmi"), pw.play()
    wait_until(lambda: ("player", "speakers") in pw.links())
    pw.run(
        "pw-metadata",
        pw.node_id("player"),
        "target.object",
        pw.nodes()["hdmi"]["info"]["props"]["object.serial"],
        "Spa:Id",
    )
    device.expect({1000: -20})
    pw.start_eqd(CUT)
    for _ in range(3):
        end(player)
        device.expect({1000: None})
        player = pw.play()
        device.expect({1000: -20})


def remember(pw, device):
    """Have WirePlumber save that device for the application "player"."""
    pw.start_pulse()
    player = pw.play(pulse=True)
    wait_until(lambda: ("player", "speakers") in pw.links())
    pw.move("player", device)
    wait_until(lambda: any(device in line for line in pw.saved_state()))
    end(player)


@pytest.mark.parametrize(
    ("config", "level_db"),
    [("output = hdmi\n", -26), ("output = hdmi\n[bus game]\nvolume = -1\n[app player]\nroute = game\n", -27)],
    ids=["plain", "rule"],
)
def test_a_remembered_device_survives_being_equalized(pw, config, level_db):
    pw.add_device("hdmi", priority=900)
    remember(pw, "hdmi")
    pw.start_eqd(CUT + config)
    hdmi, player = pw.record("hdmi"), pw.play(pulse=True)
    hdmi.expect({1000: level_db})
    end(player)
    pw.eqctl("stop")
    hdmi.expect({1000: None})
    pw.play(pulse=True)
    hdmi.expect({1000: -20})


@pytest.mark.parametrize(
    "config", [None, CUT, CUT + "[bus game]\n[app player]\nroute = game\n"], ids=["control", "plain", "rule"]
)
def test_a_remembered_device_survives_while_it_is_unplugged(pw, config):
    pw.add_device("headset", priority=900)
    remember(pw, "headset")
    wait_until(lambda: pw.nodes()["headset"]["info"]["state"] == "suspended")  # or WirePlumber 0.4.13 can crash
    pw.remove_device("headset")
    if config:
        pw.start_eqd(config)
    player, speakers = pw.play(pulse=True), pw.record()
    speakers.expect({1000: -26 if config else -20})
    if config:
        wait_until(lambda: not {"memo.eqd", "headset"} & pw.nodes().keys(), "the stand-ins to go")
        pw.eqctl("stop")
        speakers.expect({1000: -20})
    end(player)
    pw.add_device("headset", priority=900)
    pw.play(pulse=True)
    pw.record("headset").expect({1000: -20})


def test_stream_sets_an_apps_own_volume(pw):
    pw.start_eqd(CUT)
    device = pw.record()
    pw.play()
    device.expect({1000: -26})
    for words, level in (("volume -4", -30), ("mute toggle", None), ("mute off", -30)):
        pw.eqctl("stream", pw.node_id("player"), *words.split())
        device.expect({1000: level})
    assert [(each["volume_db"], each["mute"]) for each in pw.ask("streams")] == [(-4, False)]
