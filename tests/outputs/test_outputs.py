"""Playing to chosen devices."""

from sandbox import wait_until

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
