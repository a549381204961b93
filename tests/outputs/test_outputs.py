"""Playing to chosen devices."""

import subprocess
import sys

import pytest
from sandbox import ROOT, wait_until
from sound import tones

CUT = "[eq]\npreamp = -6\n"


def test_chosen_outputs_by_id_pattern_and_several_at_once(pw):
    hdmi_id = pw.add_device("hdmi", priority=800)
    pw.add_device("usb-dac", priority=900)
    pw.start_eqd(CUT)
    devices = {name: pw.record(name) for name in ("speakers", "hdmi", "usb-dac")}
    pw.play()
    for words, remembered, playing in [
        (["set", hdmi_id], ["hdmi"], {"hdmi"}),
        (["add", "USB*"], ["hdmi", "USB*"], {"hdmi", "usb-dac"}),
        (["add", "speak"], ["hdmi", "USB*", "speakers"], {*devices}),
        (["remove", "hdmi"], ["USB*", "speakers"], {"usb-dac", "speakers"}),
        (["remove", "dac"], ["speakers"], {"speakers"}),
        (["set", "default"], ["default"], {"speakers"}),
    ]:
        pw.eqctl("output", *words)
        assert pw.ask("get", "output") == remembered
        for name, device in devices.items():
            device.expect({1000: -26 if name in playing else None})
    assert pw.default() == "speakers"


def test_a_lost_output_falls_back_to_the_one_before_then_the_default_and_returns(pw):
    pw.add_device("dac", priority=900)
    pw.add_device("headset", priority=800)
    pw.start_eqd(CUT)
    pw.play()
    pw.eqctl("output", "set", "dac")
    pw.eqctl("output", "set", "headset")
    pw.record("headset").expect({1000: -26})
    for lost, fallback in (("headset", "dac"), ("dac", "speakers")):
        pw.remove_device(lost)
        pw.record(fallback).expect({1000: -26})
        assert f"note: headset is absent; playing to {fallback}" in pw.eqctl("status").stdout
    pw.add_device("headset", priority=800)
    pw.record("headset").expect({1000: -26})
    assert pw.ask("status")["notes"] == []


def test_moving_our_output_in_a_mixer_chooses_that_device(pw):
    pw.add_device("dac", priority=900)
    pw.start_eqd(CUT)
    pw.play()
    serial = pw.nodes()["dac"]["info"]["props"]["object.serial"]
    pw.run("pw-metadata", pw.node_id("eqd.out"), "target.object", serial, "Spa:Id")
    wait_until(lambda: pw.ask("get", "output") == ["dac"])
    pw.record("dac").expect({1000: -26})


def test_an_unplugged_jack_counts_as_absent(pw):
    card = pw.spawn(sys.executable, ROOT / "tests/hardware.py", "card", stdin=subprocess.PIPE, bufsize=0)
    cards = wait_until(lambda: [each for each in pw.dump() if each["type"].endswith("Device")], card.log.read_text)
    pw.add_device("jack", priority=900, **{"device.id": cards[0]["id"], "card.profile.device": 4})
    pw.start_eqd(CUT + "output = jack\n")
    jack, speakers = pw.record("jack"), pw.record()
    pw.play()
    jack.expect({1000: -26})
    card.stdin.write(b"Nothing\n")
    speakers.expect({1000: -26})
    assert pw.ask("status")["notes"] == ["jack is absent; playing to speakers"]
    card.stdin.write(b"Headphones\n")
    jack.expect({1000: -26})
    speakers.expect({1000: None})


MOVE_ALL = 'for each in $(pactl list short sink-inputs | cut -f 1); do pactl move-sink-input "$each" "$0"; done'
SET_DEFAULT = 'pactl set-default-sink "$0"'


@pytest.mark.parametrize("with_eqd", [False, True], ids=["control", "eqd"])
@pytest.mark.parametrize("steps", [(SET_DEFAULT, MOVE_ALL), (MOVE_ALL, SET_DEFAULT)], ids=["default first", "last"])
def test_the_usual_switch_script_keeps_the_sound_and_the_settings(pw, steps, with_eqd):
    pw.add_device("headphones", priority=900)
    pw.start_pulse()
    if with_eqd:
        pw.start_eqd(CUT + "[bus game]\nvolume = -3\n[app quake]\nroute = game\n")
    levels = {500: -26, 1000: -26, 2000: -29} if with_eqd else dict.fromkeys((500, 1000, 2000), -20)
    devices = {name: pw.record(name) for name in ("speakers", "headphones")}
    pw.play(tones(500), "native")
    pw.play(tones(1000), "browser", pulse=True)
    pw.play(tones(2000), "quake", pulse=True)
    devices["speakers"].expect(levels)
    streams = [pw.node_id(name) for name in ("native", "browser", "quake")]

    def switch(name):  # pipewire-pulse can drop the request of a client that leaves at once, with or without eqd
        pw.run("sh", "-c", "; ".join(steps), name)
        asked = pw.metadata()
        targets = {str(asked.get((stream, "target.node"))) for stream in streams}
        return pw.default() == name and targets <= {"-1", str(pw.node_id(name))}

    for name, other in (("headphones", "speakers"), ("speakers", "headphones"), ("headphones", "speakers")):
        wait_until(lambda name=name: switch(name), pw.metadata)
        devices[name].take(1.2)  # by now a lone move would have become the setting
        devices[name].expect(levels)
        devices[other].expect(dict.fromkeys(levels))
    if with_eqd:
        assert [each["output"] for each in pw.ask("bus", "list")] == [["default"], ["main"]]
