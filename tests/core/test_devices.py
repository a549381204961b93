"""Following devices, their channels and their volumes."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
from sandbox import ROOT, end, wait_until
from sound import level_db, peak_db, tones

CUT = "[eq]\npreamp = -6\n"
SURROUND = "FL FR FC LFE RL RR"
SIX_HZ = (400, 600, 800, 50, 1000, 1200)


def six_tones():
    return np.vstack([tones(freq_hz, channels=1) for freq_hz in SIX_HZ])


def test_it_follows_the_default_and_never_becomes_it(pw):
    pw.add_device("headphones", priority=900)
    pw.start_eqd(CUT)
    speakers, headphones = pw.record(), pw.record("headphones")
    pw.play()
    speakers.expect({1000: -26})
    assert pw.default() == "speakers"
    pw.set_default("headphones")
    headphones.expect({1000: -26})
    speakers.expect({1000: None})
    assert [(each["name"], each["default"], each["in_use"]) for each in pw.ask("devices")] == [
        ("speakers", False, False),
        ("headphones", True, True),
    ]


@pytest.mark.parametrize("default", ["speakers", "eqd"])
def test_volume_keys_act_once(pw, default):
    pw.start_eqd(CUT)
    device = pw.record()
    pw.play()
    pw.set_default(default)
    wait_until(lambda: pw.default() == default)
    device.expect({1000: -26})
    pw.run("wpctl", "set-volume", "@DEFAULT_AUDIO_SINK@", 0.5)
    for mute, level in ((1, None), (0, -26 - 18.06)):
        pw.run("wpctl", "set-mute", "@DEFAULT_AUDIO_SINK@", mute)
        device.expect({1000: level})
    assert pw.links() >= {("player", "eqd"), ("eqd.out", "speakers")}
    assert ("eqd.out", "eqd") not in pw.links()


def test_a_default_that_is_another_filter_comes_after_eqd(pw):
    pw.spawn("pw-loopback", "-i", "node.name=fx media.class=Audio/Sink", "-o", "node.name=fx.out")
    pw.node_id("fx")
    pw.set_default("fx")
    pw.start_eqd(CUT)
    pw.play()
    wait_until(lambda: pw.links() == {("player", "eqd"), ("eqd.out", "fx"), ("fx.out", "speakers")}, pw.links)
    pw.record().expect({1000: -26})


@pytest.mark.parametrize("eqd_is_default", [False, True])
def test_losing_the_last_device_makes_no_loop_and_links_no_microphone(pw, eqd_is_default):
    pw.add_device("microphone", priority=2000, media_class="Audio/Source/Virtual")
    pw.start_eqd(CUT + "[bus game]\n")
    if eqd_is_default:
        pw.set_default("eqd")
    pw.play()
    pw.record().expect({1000: -26})
    pw.remove_device("speakers")
    wait_until(lambda: pw.ask("status")["state"] == "waiting for a device")
    for _ in range(10):
        assert not [link for link in pw.links() if link[0] == "eqd.out" or "microphone" in link]
    pw.add_device("speakers")
    pw.record().expect({1000: -26})


@pytest.mark.parametrize(
    "config", [None, CUT, CUT + "[bus game]\n[app player]\nroute = game\n"], ids=["control", "main", "bus"]
)
@pytest.mark.parametrize("layout", [SURROUND, SURROUND + " SL SR"], ids=["5.1", "7.1"])
def test_each_channel_reaches_its_own_speaker(pw, layout, config):
    freqs_hz = (*SIX_HZ, 1400, 1600)[: len(layout.split())]
    pw.add_device("cinema", layout, priority=2000)
    if config:
        pw.start_eqd(config)
        assert pw.ask("get", "channels") == layout.split()
    device, level = pw.record("cinema", layout), -26 if config else -20
    samples = np.vstack([tones(freq_hz, channels=1) for freq_hz in freqs_hz])
    pw.play(samples, "player", "--channel-map", layout.replace(" ", ","), repeat=30)
    device.expect({freq: [level if other == freq else None for other in freqs_hz] for freq in freqs_hz})


def test_the_channels_follow_the_device_unless_they_are_set(pw):
    pw.add_device("cinema", SURROUND, priority=900)
    pw.start_eqd(CUT + "effects = crossfeed\n")
    speakers, cinema = pw.record(), pw.record("cinema", SURROUND)
    pw.play(six_tones(), "player", "--channel-map", SURROUND.replace(" ", ","))
    pw.set_default("cinema")
    cinema.expect({freq: [-26 if other == freq else None for other in SIX_HZ] for freq in SIX_HZ[2:]})
    wait_until(lambda: cinema.level(SIX_HZ[0])[1] > -50, "the crossfeed on the front pair")
    pw.eqctl("set", "channels", "stereo")
    wait_until(lambda: cinema.level(SIX_HZ[2])[0] > -40, "the centre in the front pair")
    pw.eqctl("set", "channels", "5.1")
    pw.set_default("speakers")
    wait_until(lambda: all(max(speakers.level(freq)) > -45 for freq in SIX_HZ), "all six, mixed down")
    assert pw.ask("get", "channels") == SURROUND.split()


def test_a_device_with_unnamed_channels_gets_stereo_on_its_first_two(pw):
    pw.add_device("interface", "AUX0 AUX1 AUX2 AUX3", priority=2000)
    pw.start_eqd(CUT)
    device = pw.record("interface", "AUX0 AUX1 AUX2 AUX3")
    pw.play(np.vstack([tones(300, channels=1), tones(1000, channels=1)]))
    device.expect({300: [-26, None, None, None], 1000: [None, -26, None, None]})


def test_an_output_that_was_unlinked_is_repaired(pw):
    pw.start_eqd(CUT)
    device = pw.record()
    pw.play()
    for side in ("FL", "FR"):
        device.expect({1000: -26})
        pw.run("pw-link", "-d", f"eqd.out:output_{side}", f"speakers:playback_{side}")
    device.expect({1000: -26})


def test_the_stereo_default_loses_nothing_of_a_surround_stream(pw):
    pw.start_eqd(CUT)
    device = pw.record()
    pw.play(six_tones(), "player", "--channel-map", SURROUND.replace(" ", ","))
    wait_until(lambda: ("player", "eqd") in pw.links())
    wait_until(lambda: all(max(device.level(freq)) > -45 for freq in SIX_HZ), lambda: [device.level(f) for f in SIX_HZ])


def test_a_mono_player_reaches_both_sides(pw):
    pw.start_eqd(CUT)
    device = pw.record()
    pw.play(tones(1000, channels=1))
    device.expect({1000: -26})


def test_a_mono_16_khz_headset_gets_both_sides(pw):
    pw.remove_device("speakers")
    pw.add_device("headset", "MONO", **{"audio.rate": 16000})
    pw.start_eqd("[band 1]\nfreq = 1000\ngain = -6\nq = 10\n[band 2]\nfreq = 12000\ngain = 6\nq = 5\n")
    pw.set_clock("force-rate", 16000)
    device = pw.record("headset", "MONO")
    pw.play(np.vstack([tones(300, channels=1), tones(1000, channels=1)]))
    wait_until(lambda: -30 < device.level(300)[0] == pytest.approx(device.level(1000)[0] + 6, abs=0.1))
    assert pw.ask("status")["rate"] == 16000


def test_the_latency_of_the_device_and_of_our_effects_reaches_the_player(pw):
    def latency_frames():
        player = pw.node_id("player")
        ports = [
            each["info"]
            for each in pw.dump()
            if each["type"].endswith("Port") and each["info"]["props"]["node.id"] == player
        ]
        return {
            each["minRate"]
            for port in ports
            for each in port["params"].get("Latency", [])
            if each["direction"] == "Input"
        }

    pw.spawn(sys.executable, ROOT / "tests/hardware.py", "slow", 7000)
    pw.node_id("slow")
    pw.start_eqd("[eq]\noutput = slow\n[bus game]\n[app player]\nroute = game\n")
    pw.play()
    wait_until(lambda: latency_frames() == {7000}, latency_frames)
    pw.eqctl("set", "effects", "limiter")
    delay = pw.ask("status")["delay_frames"]
    assert delay > 0
    wait_until(lambda: latency_frames() == {7000 + delay}, latency_frames)


def wakeups(*pids):
    lines = [
        line
        for pid in pids
        for path in Path(f"/proc/{pid}/task").glob("*/status")
        for line in path.read_text().splitlines()
    ]
    return sum(int(line.split()[1]) for line in lines if "ctxt_switches" in line)


def test_idle_means_no_wakeups_and_a_suspended_device(pw):
    pw.start_eqd(CUT + "[bus game]\n")
    pw.spawn(ROOT / "eqctl", "subscribe", "meters", "routing")
    player, device = pw.play(), pw.record()
    device.expect({1000: -26})
    end(player)
    end(device.process)
    wait_until(lambda: pw.nodes()["speakers"]["info"]["state"] == "suspended")

    def sleeps():
        before = wakeups(pw.eqd.pid, pw.child())
        time.sleep(2.5)
        return wakeups(pw.eqd.pid, pw.child()) == before

    wait_until(sleeps)
    assert pw.ask("status")["state"] == "idle"


def test_new_playback_starts_equalized_and_without_a_scrap_of_the_old(pw):
    pw.start_eqd("[eq]\npreamp = -36\n[band 1]\nfreq = 50\ngain = 36\nq = 10\n")  # this band rings for seconds
    player, device = pw.play(tones(50)), pw.record()
    wait_until(lambda: device.level(50)[0] > -25)
    end(device.process)
    end(player)
    wait_until(lambda: pw.ask("status")["state"] == "idle")
    device = pw.record()
    pw.play(tones(5000), "player", *([] if pw.has_smart_filters() else ["--target", "eqd"]))  # on 0.4 a move is a race
    device.expect({5000: -56})
    # As a device starts, PipeWire 0.3 can give a recorder one old cycle, also with pw-loopback in eqd's place.
    heard = device.read(2048, device.position() - 2048)
    assert peak_db(heard) < -50
    assert max(level_db(heard[:, -14400:], 50)) < -70
