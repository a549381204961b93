"""Buses: more sinks, each with a chain of its own."""

from pathlib import Path

import numpy as np
import pytest
from sandbox import wait_until
from sound import above, peak_db, tones

LAYOUT = """
[eq]
volume = -1
[bus game]
volume = -2
[game: band 1]
freq = 200
gain = 6
q = 20
[bus voice]
volume = -5
[voice: band 1]
freq = 1000
gain = -3
q = 20
[bus music]
preamp = -4
[music: band 1]
freq = 5000
gain = 2
q = 20
[app quake]
route = game
[app mumble]
route = voice
[app mpd]
route = music
"""


def test_three_players_on_three_buses_and_one_moved_while_playing(pw):
    pw.start_eqd(LAYOUT)
    device = pw.record()
    for name, freq_hz in (("quake", 200), ("mumble", 1000), ("mpd", 5000)):
        pw.play(tones(freq_hz), name)
    device.expect({200: -17, 1000: -29, 5000: -23})
    assert {pw.nodes()[f"eqd.{bus}"]["info"]["props"]["media.class"] for bus in ("game", "voice", "music")} == {
        "Audio/Sink"
    }
    wait_until(lambda: abs(pw.ask("--bus", "voice", "meters")["output"]["peak_db"][0] + 28) < 0.1)
    pw.eqctl("route", "mumble", "game")
    device.expect({200: -17, 1000: -23, 5000: -23})
    pw.eqctl("--bus", "game", "set", "mute", "on")
    device.expect({200: None, 1000: None, 5000: -23})
    pw.eqctl("bus", "remove", "game")
    device.expect({200: -21, 1000: -21, 5000: -23})
    assert {each["app"]: each["route"] for each in pw.ask("streams")} == {
        "quake": "main",
        "mumble": "main",
        "mpd": "music",
    }


def test_a_bus_can_feed_another_or_its_own_device(pw):
    pw.add_device("headset", priority=900)
    pw.start_eqd(LAYOUT)
    speakers, headset = pw.record(), pw.record("headset")
    pw.play(tones(1000), "mumble")
    pw.eqctl("--bus", "voice", "output", "set", "music")
    speakers.expect({1000: -33})
    pw.eqctl("--bus", "voice", "output", "set", "headset")
    headset.expect({1000: -28})
    speakers.expect({1000: None})


def test_adding_and_removing_a_bus_does_not_interrupt_the_others(pw):
    pw.start_eqd(LAYOUT)
    device = pw.record()
    pw.play(tones(200), "quake")
    device.expect({200: -17})

    def undisturbed():  # a busy machine drops a cycle now and then, but an interruption would spoil every try
        first = device.position()
        pw.eqctl("bus", "add", "extra")
        wait_until(lambda: pw.ask("--bus", "extra", "status")["state"] != "starting")
        pw.eqctl("bus", "remove", "extra")
        wait_until(lambda: "eqd.extra" not in pw.nodes())
        heard = device.read(first, device.position() - first + 4800)
        return peak_db(above(heard)) < -90 and np.abs(heard[:, -480:]).max() > 0.1

    wait_until(undisturbed, timeout_s=60)


def test_idle_buses_cost_nothing(pw):
    def wakeups_a_cycle():
        def count():
            return sum(
                int(path.read_text().split()[2]) for path in Path(f"/proc/{pw.child()}/task").glob("*/schedstat")
            )

        before, first = count(), device.position()
        device.take(1)
        return (count() - before) / ((device.position() - first) / 1024)

    pw.start_eqd("".join(f"[bus b{index}]\n" for index in range(16)))
    device = pw.record()
    pw.play()
    device.expect({1000: -20})
    wait_until(lambda: {pw.ask("--bus", f"b{index}", "status")["state"] for index in range(16)} == {"idle"})
    assert all(node["info"]["state"] != "running" for name, node in pw.nodes().items() if name.startswith("eqd.b"))
    wait_until(lambda: wakeups_a_cycle() < 3, wakeups_a_cycle)
    pw.eqctl("route", "player", "b7")
    pw.eqctl("--bus", "b7", "set", "volume", -2)
    device.expect({1000: -22})


@pytest.mark.parametrize("route", ["main", "game"])
def test_the_first_sample_of_a_short_sound_arrives_equalized(pw, route):
    pw.start_eqd(f"[eq]\npreamp = -20\n[bus game]\n[app player]\nroute = {route}\n")
    device, ramp = pw.record(), np.tile(np.linspace(0.5, 0.25, 24000), (2, 1))

    def loudest_heard():
        first = device.position()
        pw.play(ramp, repeat=1).wait()
        return device.read(first, device.position() - first).max()

    wait_until(lambda: abs(loudest_heard() - 0.05) < 1e-7, loudest_heard)


def test_loops_and_a_seventeenth_bus_are_refused(home):
    home.start_eqd(LAYOUT + "".join(f"[bus b{index}]\n" for index in range(13)))
    home.eqctl("--bus", "game", "output", "set", "voice")
    for line, hint in {
        "--bus voice set output game": "loop",
        "--bus game set output game": "loop",
        "set output music": "loop",
        "bus add more": "at most 16",
        "bus add game": "already",
        "bus add ../x": "cannot name",
        "bus remove main": "cannot name",
    }.items():
        assert hint in home.eqctl(*line.split(), check=False).stderr
    assert len(home.ask("bus", "list")) == 17


def test_a_layout_is_saved_and_recalled(home):
    def everything():
        return {bus["name"]: home.ask("--bus", bus["name"], "get") for bus in home.ask("bus", "list")}

    home.start_eqd(LAYOUT)
    before = everything()
    home.eqctl("preset", "save", "evening", "layout")
    for line in (
        "bus remove game",
        "bus add other",
        "route x other",
        "set volume -9",
        "--bus voice flat",
        "set output hdmi",
    ):
        home.eqctl(*line.split())
    home.eqctl("preset", "use", "evening")
    assert (home.ask("status")["modified"], home.ask("get", "output")) == (False, ["hdmi"])
    home.eqctl("output", "set", "default")
    assert everything() == before


def test_sending_main_into_a_bus_keeps_its_sink(pw):
    pw.start_eqd("[bus last]\nvolume = -4\noutput = speakers\n")
    device = pw.record()
    pw.play()
    device.expect({1000: -20})
    serial = pw.nodes()["eqd"]["info"]["props"]["object.serial"]
    pw.eqctl("output", "set", "last")
    device.expect({1000: -24})
    assert pw.nodes()["eqd"]["info"]["props"]["object.serial"] == serial


def test_adjusting_one_chains_preamp_does_not_start_from_anothers(home):
    home.start_eqd("[eq]\npreamp = -7\n[bus game]\npreamp = auto\n")
    assert home.eqctl("adjust", "bus game.preamp", -1).stdout == "-1\n"
