"""Per-app levelling, judged by what reaches the device and by the volumes that PipeWire's own tools report."""

import itertools
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sandbox import ROOT, end, wait_until
from sound import RATE, tones

from contrib.leveller._tool import PARAMS
from contrib.leveller.volume import Volume, is_lowered

DEFAULTS = {key: param.default for key, param in PARAMS.items()}
CONFIG = "[eqd]\nhelpers = leveller\n[leveller]\napps = loud*\nhold = 0.5\nrelease = 60\n"
LOUD = tones(1000, level_db=-10.2)  # its RMS is -13.2 dB, so whole steps of 0.5 dB take off 7


def volume_db(pw, name):
    props = wait_until(lambda: pw.nodes().get(name, {}).get("info", {}).get("params", {}).get("Props"), name)
    return [round(20 * np.log10(each), 2) for each in props[0]["channelVolumes"]]


def set_volume_db(pw, name, *levels_db):
    volumes = [10 ** (level_db / 20) for level_db in levels_db]
    pw.run("pw-cli", "set-param", pw.node_id(name), "Props", f"{{ channelVolumes: {volumes} }}")


def row(pw):
    return (pw.ask("leveller") or [{}])[0]


def own_nodes(pw):
    return [name for name in pw.nodes() if str(name).startswith("eqd.leveller")]


def start_loud(pw, config=CONFIG, **options):
    pw.start_eqd(config)
    device, player = pw.record(), pw.play(LOUD, "loud", **options)
    device.expect({1000: -17.2})
    return device, player


def test_chosen_apps_are_turned_down_by_rms_or_peak_and_by_12_db_at_most(pw):
    pw.start_eqd(CONFIG + "ignore = loud-ignored\n[app loud-bypassed]\nroute = bypass\n")
    device, clicks = pw.record(), np.zeros((2, RATE))
    clicks[0, :: RATE // 20] = 10 ** (-2.2 / 20)
    sounds = {
        "loud": LOUD,
        "loud-bypassed": tones(2000, level_db=-1),
        "loud-not": tones(3000, level_db=-18),
        "other": tones(4000, level_db=-10),
        "loud-ignored": tones(5000, level_db=-10),
    }
    for name, samples in sounds.items():  # of one role, so before WirePlumber 0.5.15 the later ones start lowered
        pw.play(samples, name)
        pw.node_id(name)
    device.expect({1000: -17.2, 2000: -13, 3000: -18, 4000: -10, 5000: -10})
    assert ("loud-bypassed", "speakers") in pw.links()
    cuts_db = {"loud": 7, "loud-bypassed": 12, "loud-not": 0}
    wait_until(lambda: {each["app"]: each["cut_db"] for each in pw.ask("leveller")} == cuts_db)
    pw.play(clicks, "loud-clicks")
    wait_until(lambda: volume_db(pw, "loud-clicks") == [-4, -4], lambda: volume_db(pw, "loud-clicks"))


def test_a_surround_stream_is_judged_by_its_loudest_channel_and_keeps_its_layout(pw):
    pw.add_device("cinema", channels=(channels := "FL FR FC LFE RL RR"), priority=2000)
    wait_until(lambda: pw.default() == "cinema")
    pw.start_eqd(CONFIG + "[app loud]\nroute = bypass\n")
    samples = tones(1000, level_db=-30.2, channels=6, rate=44100) * np.array([1, 1, 1, 1, 1, 10])[:, None]
    pw.play(samples, "loud", "--channel-map", channels.replace(" ", ","), rate=44100)
    pw.record("cinema", channels).expect({1000: [-37.2] * 5 + [-17.2]})


def test_it_is_off_by_default_and_follows_the_settings(pw):
    pw.start_eqd("[leveller]\napps = *\nhold = 0\nrelease = 60\n")
    device = pw.record()
    pw.play(LOUD, "loud")
    device.expect({1000: -10.2})
    refused = pw.eqctl("leveller", check=False)
    assert (refused.returncode, "set helpers leveller" in refused.stderr) == (1, True)
    for words, level_db in [
        ("helpers leveller", -17.2),
        ("leveller.rms -16", -13.2),
        ("leveller.apps mpv", -10.2),
        ("leveller.apps mpv, LOUD", -13.2),
        ("helpers none", -10.2),
    ]:
        pw.eqctl("set", *words.split())
        device.expect({1000: level_db})


def test_a_volume_that_the_user_sets_is_a_ceiling_until_reset(pw):
    device, _ = start_loud(pw)
    assert row(pw)["ceiling_db"] is None  # its own writes were not the user's
    set_volume_db(pw, "loud", -20, -26)
    wait_until(lambda: row(pw)["ceiling_db"] == -20)
    device.expect({1000: [-30.2, -36.2]})
    set_volume_db(pw, "loud", -3, -9)
    device.expect({1000: [-17.2, -23.2]})  # levelled again, with the balance kept
    pw.eqctl("set", "leveller.rms", "0")
    device.expect({1000: [-13.2, -19.2]})
    assert pw.eqctl("leveller", "reset", "nobody", check=False).returncode == 1
    pw.eqctl("leveller", "reset", "loud")
    device.expect({1000: -10.2})


def test_strict_mode_lets_go_until_reset(pw):
    device, _ = start_loud(pw, CONFIG + "mode = strict\n")
    pw.run("wpctl", "set-mute", pw.node_id("loud"), 1)
    device.expect({1000: None})
    pw.run("wpctl", "set-mute", pw.node_id("loud"), 0)
    device.expect({1000: -17.2})
    assert row(pw)["state"] == "watching"  # muting is not setting a volume
    set_volume_db(pw, "loud", -1, -1)
    wait_until(lambda: row(pw)["state"] == "released")
    device.take(0.5)
    assert device.level() == pytest.approx([-11.2, -11.2], abs=0.1)
    pw.eqctl("leveller", "reset", row(pw)["id"])
    device.expect({1000: -17.2})


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_volume_comes_back_however_the_daemon_ends(pw, number):
    device, _ = start_loud(pw)
    set_volume_db(pw, "loud", -2, -2)
    wait_until(lambda: row(pw)["cut_db"] == 5)
    pw.eqd.send_signal(number)
    device.expect({1000: -12.2})
    wait_until(lambda: not (pw.path / "state/eqd/leveller.json").exists())


def test_a_killed_leveller_does_not_take_its_own_cut_for_the_apps_volume(pw):
    device, _ = start_loud(pw)
    os.kill(killed := pw.child("leveller"), signal.SIGKILL)
    wait_until(lambda: pw.child("leveller") not in (None, killed))
    wait_until(lambda: row(pw)["cut_db"] == 7)
    pw.eqctl("stop")
    device.expect({1000: -10.2})


@pytest.mark.parametrize(
    "options",
    [{"props": {"media.role": "Music"}}, {"props": {"media.role": "Notification"}}, {"pulse": True}],
    ids=["music", "notification", "pulse"],
)
def test_wireplumber_does_not_remember_the_cut_of_an_app_that_quits(pw, options):
    if "pulse" in options:
        pw.start_pulse()
    device, player = start_loud(pw, **options)
    set_volume_db(pw, "loud", -2, -2)
    wait_until(lambda: row(pw)["cut_db"] == 5)
    end(player)
    wait_until(lambda: not (pw.path / "state/eqd/leveller.json").exists() and not own_nodes(pw))
    pw.eqctl("stop")
    pw.play(LOUD, "loud", **options)
    device.expect({1000: -12.2})


def test_two_apps_of_one_role_that_quit_behind_a_killed_leveller_both_get_their_volume_back(pw):
    device, first = start_loud(pw)
    second = pw.play(higher := tones(2000, level_db=-8.2), "louder")
    device.expect({1000: -17.2, 2000: -17.2})
    os.kill(pw.child("leveller"), signal.SIGSTOP)
    end(first)
    end(second)
    os.kill(pw.child("leveller"), signal.SIGKILL)
    wait_until(lambda: not (pw.path / "state/eqd/leveller.json").exists() and not own_nodes(pw))
    pw.eqctl("stop")
    pw.play(LOUD, "loud")
    pw.play(higher, "louder")
    device.expect({1000: -10.2, 2000: -8.2})


def test_while_an_app_is_paused_the_device_idles_and_the_leveller_sleeps(pw):
    pw.start_eqd(CONFIG)
    player = pw.spawn(sys.executable, ROOT / "tests/pausing.py", "play", "loud", stdin=subprocess.PIPE, bufsize=0)
    for _ in range(2):
        player.stdin.write(b"1")
        wait_until(lambda: any(("loud", name) in pw.links() for name in own_nodes(pw)))
        assert pw.nodes()["speakers"]["info"]["state"] == "running"
        player.stdin.write(b"0")
        wait_until(lambda: pw.nodes()["speakers"]["info"]["state"] != "running" and not own_nodes(pw))
    assert row(pw)["state"] == "idle"
    threads = Path(f"/proc/{pw.child('leveller')}/task")

    def sleeps_for_a_second():
        def wakes():
            return [re.findall(r"ctxt_switches:\s+(\d+)", each.read_text()) for each in threads.glob("*/status")]

        before = wakes()
        time.sleep(1)
        return wakes() == before

    wait_until(sleeps_for_a_second)


def test_it_waits_for_pipewire_and_outlives_it(pw):
    end(pw.wireplumber)
    end(pw.pipewire)
    (notes := pw.path / "state/eqd/leveller.json").parent.mkdir(exist_ok=True)
    notes.write_text('{"loans": [["media.role", "Mu')  # as a power cut might leave it
    pw.start_eqd(CONFIG, wait=False)
    assert pw.ask("leveller") == []
    leveller = pw.child("leveller")
    for _ in range(2):
        pw.start_pipewire()
        pw.add_device("speakers")
        device, player = pw.record(), pw.play(LOUD, "loud")
        device.expect({1000: -17.2})
        for process in (pw.pipewire, pw.wireplumber, player, device.process):
            end(process)
    assert pw.child("leveller") == leveller


def simulate(levels_db, echo_steps, start=(1.0, 0.5)):
    """Play a level for each tenth of a second to a PipeWire that applies and echoes writes late. Return the writes."""
    volume, writes, applied = Volume(start), [], start
    for step in range(10 * len(levels_db)):
        now = step / 100
        for _, written in (each for each in writes if round(each[0] * 100) + echo_steps == step):
            applied = tuple(np.float32(written).tolist())
            assert not volume.report(applied), "it took its own write for the user's"
        if step % 10 == 0:
            peak = 10 ** (levels_db[step // 10] / 20) * max(applied)
            volume.hear(peak, peak**2 / 2, now, DEFAULTS)
        if volume.write_due_at(now) <= now:
            writes.append((now, volume.wanted()))
            volume.wrote(volume.wanted(), now)
    return writes


@given(st.lists(st.tuples(st.floats(-60, 6), st.integers(1, 40)), max_size=8), st.integers(1, 35))
def test_writes_are_few_large_enough_and_within_bounds(parts, echo_steps):
    writes = simulate([level for level, count in parts for _ in range(count)] + [-60] * 80, echo_steps)
    for (then, old), (now, new) in itertools.pairwise([(-1, (1.0, 0.5)), *writes]):
        assert now - then >= 0.1 - 1e-9
        assert abs(20 * np.log10(new[0] / old[0])) >= 0.5 - 1e-6
        assert 10 ** (-12 / 20) - 1e-9 <= new[0] <= 1 and new[1] == pytest.approx(new[0] / 2)
        assert new[0] == 1 or is_lowered(tuple(round(each, 6) for each in new), (1.0, 0.5))
    assert not writes or writes[-1][1] == (1.0, 0.5)


def test_a_steady_tone_is_not_hunted():
    cuts_db = [round(-20 * np.log10(volumes[0]), 1) for _, volumes in simulate([-10.2] * 200, 2)]
    assert cuts_db == sorted(cuts_db) and cuts_db[-1] == 7


def test_a_users_change_that_crosses_a_write_of_ours_wins():
    volume = Volume((1.0,))
    volume.wrote((0.5,), 0)
    assert volume.report((0.1,))
    volume.obey((0.1,), strict=True)
    assert not volume.report((0.5,))
    assert volume.write_due_at(0.01) < 0.2 and volume.wanted() == (0.1,)
