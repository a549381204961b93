"""What is bound for eqd's device is equalized however it got there: on WirePlumber 0.5, from its first sample."""

import json
import os
import signal
import sys

import numpy as np
import pytest
from sandbox import ROOT, end, wait_until
from sound import RATE, level_db, peak_db, tones, write_wav

CUT = "[eq]\npreamp = -6\n"
WITH_EQD = pytest.mark.parametrize("with_eqd", [False, True], ids=["control", "eqd"])


def loop_back(pw, name, sink_props="", output_props=""):
    """A filter of PipeWire's own that takes 10 dB."""
    shelf = "control = { Freq = 1 Gain = -10 Q = 0.7 }"
    graph = f"nodes = [ {{ type = builtin name = cut label = bq_highshelf {shelf} }} ]"
    sink = f"node.name = {name} media.class = Audio/Sink {sink_props}"
    output = f"node.name = {name}.out node.passive = true {output_props}"
    args = f"audio.position = [ FL FR ] filter.graph = {{ {graph} }}"
    args += f" capture.props = {{ {sink} }} playback.props = {{ {output} }}"
    process = pw.spawn("pw-cli", "-m", "load-module", "libpipewire-module-filter-chain", f"{{ {args} }}")
    wait_until(lambda: any(origin == f"{name}.out" for origin, _ in pw.links()), process.log.read_text)
    return process


@pytest.mark.parametrize("output", ["default", "dac"])
@pytest.mark.parametrize("way", ["native", "pulse", "loopback"])
def test_a_stream_that_names_the_device_is_equalized(pw, way, output):
    name = "speakers" if output == "default" else output
    pw.add_device("dac", priority=900)
    pw.start_pulse()
    pw.start_eqd(CUT + f"output = {output}\n")
    device = pw.record(name)
    if way == "loopback":
        pw.add_device("line", priority=0)
        pw.play(None, "player", "--target", "line")
        wait_until(lambda: ("player", "line") in pw.links())
        pw.run("pactl", "load-module", "module-loopback", "source=line.monitor", f"sink={name}")
    else:
        pw.play(None, "player", "--device" if way == "pulse" else "--target", name, pulse=way == "pulse")
    device.expect({1000: -26})
    assert peak_db(device.since(0)) < (-25.5 if pw.has_smart_filters() else -19.5)
    assert [
        line.split()[1] for line in pw.run("pactl", "list", "short", "sinks").stdout.splitlines() if "eqd" in line
    ] == ["eqd"]


@WITH_EQD
def test_a_stream_that_named_the_default_follows_it(pw, with_eqd):
    pw.add_device("dac", priority=900)
    if with_eqd:
        pw.start_eqd(CUT)
    pw.play(None, "player", "--target", "speakers")
    pw.record().expect({1000: -26 if with_eqd else -20})
    pw.set_default("dac")
    pw.record("dac").expect({1000: -26 if with_eqd else -20})


@pytest.mark.parametrize("first", ["eqd", "tuning"])
@pytest.mark.parametrize("aim", ["filter.smart.target = { node.name = speakers }", ""], ids=["aimed", "default"])
def test_beside_another_smart_filter_both_act(pw, aim, first):
    config = CUT + "[bus game]\n[app quake]\nroute = game\n[app mpv]\nroute = bypass\n"
    device, cut_db = pw.record(), 10 if pw.has_smart_filters() else 0  # 0.4 knows no smart filters, and leaves it out
    for freq_hz, name in ((1000, "player"), (2000, "quake"), (500, "mpv")):
        pw.play(tones(freq_hz), name)
    if first == "eqd":
        pw.start_eqd(config)
    tuning = loop_back(pw, "tuning", f"filter.smart = true {aim}")
    if first != "eqd":
        device.expect({1000: -20 - cut_db})  # the control
        pw.start_eqd(config)
    device.expect({1000: -26 - cut_db, 2000: -26 - cut_db, 500: -20 - cut_db})
    if first == "eqd":
        end(tuning)
        device.expect({1000: -26, 2000: -26, 500: -20})
    else:
        pw.eqctl("stop")
        device.expect({1000: -20 - cut_db, 2000: -20 - cut_db, 500: -20 - cut_db})


def is_doubled(samples):
    """Whether the tone was ever over its plain level, as when it comes both through eqd and around it."""
    return peak_db(samples) > -19.5


@pytest.mark.parametrize("first", ["game", "eqd"])
def test_a_game_that_forbids_moves_is_never_doubled_nor_left_silent(pw, first):
    pw.start_pulse()
    device, level = pw.record(), -21 if pw.has_smart_filters() else -20  # 0.4 cannot move it, and so it is left alone
    if first == "eqd":
        pw.start_eqd("[eq]\npreamp = -1\n")
    game = pw.spawn(sys.executable, ROOT / "tests/game.py")
    if first == "game":
        device.expect({1000: -20})  # the control
        pw.start_eqd("[eq]\npreamp = -1\n")
    device.expect({1000: level})
    props = pw.nodes()["game"]["info"]["props"]
    assert props["node.dont-reconnect"], game.log.read_text()
    uncaught = (
        level if props.get("target.object") == "eqd" else -20
    )  # OpenAL 1.19 names the sink that it first lands on
    for command, expected in (
        ("set capture none", uncaught),
        ("set capture all", level),
        ("restart", level),
        ("stop", -20),
    ):
        pw.eqctl(*command.split())
        device.expect({1000: expected})
    pw.start_eqd()
    device.expect({1000: level})
    assert not is_doubled(device.since(0))


def test_a_stream_that_forbids_moves_plays_once_through_a_switch_and_a_crash(pw):
    pw.add_device("dac", priority=900)
    pw.start_eqd(CUT)
    speakers, dac = pw.record(), pw.record("dac")
    pw.play(props={"node.dont-reconnect": True})
    smart = pw.has_smart_filters()
    speakers.expect({1000: -26 if smart else -20})
    pw.set_default("dac")
    for _ in range(2):
        dac.expect({1000: -26 if smart else None})
        speakers.expect({1000: None if smart else -20})
        pw.eqd.kill()
        wait_until(lambda: "eqd" not in pw.nodes())
        pw.start_eqd()
    os.kill(pw.child(), signal.SIGKILL)
    wait_until(lambda: "audio process ended" in pw.eqd.log.read_text())
    dac.expect({1000: -26 if smart else None})
    refused = pw.eqctl("route", pw.node_id("player"), "bypass", check=False)
    assert refused.returncode == 1 and "it refuses to be moved" in refused.stderr
    pw.eqctl("stop")
    (dac if smart else speakers).expect({1000: -20})
    wait_until(lambda: not any(name.endswith(".eqd") for name in pw.nodes()), pw.nodes)


def test_a_stream_that_forbids_moves_is_mixed_for_each_device(pw):
    pw.add_device("cinema", "FL FR FC LFE RL RR", priority=2000)
    pw.start_eqd(CUT)
    centre = np.zeros((6, RATE))
    centre[2] = tones(1000)[0]
    pw.play(centre, props={"node.dont-reconnect": True})
    smart = pw.has_smart_filters()
    pw.record("cinema", "FL FC").expect({1000: [None, -26 if smart else -20]})
    pw.set_default("speakers")
    pw.record().expect({1000: -32 if smart else None}, within_db=5)  # how loud a downmix is, is up to PipeWire


@pytest.mark.parametrize("flags", [{}, {"node.dont-reconnect": True}], ids=["plain", "rooted"])
def test_a_recorder_of_a_devices_monitor_hears_what_the_device_gets(pw, flags):
    def heard(name):
        """The level of the last half second."""
        data = (pw.path / f"{name}.wav").read_bytes() if (pw.path / f"{name}.wav").exists() else b""
        samples = np.frombuffer(data[data.find(b"data") + 8 :][: (len(data) - 200) // 4 * 4], np.float32)[-RATE // 2 :]
        return level_db(samples[None], 1000)[0] if len(samples) == RATE // 2 else None

    pw.add_device("dac", priority=900)
    pw.start_eqd(CUT + "output = speakers, dac\n")
    pw.play()
    for name in ("speakers", "dac"):
        props = json.dumps({"stream.capture.sink": True} | flags)
        pw.spawn("pw-record", "-P", props, "--target", name, "--format=f32", "--channels=1", f"{name}.wav")
    pw.record().expect({1000: -26})
    wait_until(lambda: heard("speakers") and heard("speakers") == heard("dac") and heard("dac") > -30, pw.links)
    level = heard("speakers")
    pw.eqctl("set", "preamp", -9)
    wait_until(lambda: [heard("speakers"), heard("dac")] == pytest.approx([level - 3] * 2, abs=0.1), pw.links)
    pw.eqctl("stop")
    wait_until(lambda: heard("speakers") == pytest.approx(level + 6, abs=0.1), pw.links)


def start_mpv(pw):
    write_wav(pw.path / "song.wav", tones(1000), repeat=100)
    pw.spawn("mpv", "--no-video", "--ao=pulse", "--audio-channels=stereo", "song.wav")
    wait_until(lambda: is_playing(pw), "mpv on MPRIS")


def is_playing(pw):
    return pw.run("playerctl", "status", check=False).stdout == "Playing\n"


def test_a_media_player_is_paused_only_when_its_device_goes(pw):
    pw.add_device("cinema", "FL FR FC LFE RL RR", priority=900)
    pw.start_pulse()
    pw.start_eqd(CUT + "[bus game]\n")
    speakers, cinema = pw.record(), pw.record("cinema")
    start_mpv(pw)
    for step, device, level in (
        ("speakers", speakers, -26),
        ("cinema", cinema, -26),
        ("route mpv game", cinema, -26),
        ("speakers", speakers, -26),
        ("bus remove game", speakers, -26),
        ("restart", speakers, -26),
        ("route mpv bypass", speakers, -20),
        ("restart", speakers, -20),
        ("route mpv main", speakers, -26),
        ("stop", speakers, -20),
    ):
        if step in ("speakers", "cinema"):
            pw.set_default(step)
        else:
            pw.eqctl(*step.split())
        device.expect({1000: level})
        assert is_playing(pw), step

    # The control: where WirePlumber pauses players, it does so for a device.
    pauses = "linking.pause-playback" in pw.run("wpctl", "settings", check=False).stdout
    pw.remove_device("speakers")
    cinema.expect({1000: None if pauses else -20})
