"""Beside other programs' source filters. Each stands in by halving the sound, but for the real echo canceller."""

import json

import pytest
from microphones import ROOTED, loudest_db, plug_in, record, start_eqd, wait_until_closed
from sandbox import end, wait_until

HALF_DB = -6.02
SMART = {"filter.smart": True}
AIMED = SMART | {"filter.smart.target": {"node.name": "headset"}}


def load(pw, module, args):
    process = pw.spawn("pw-cli", "-m", "load-module", f"libpipewire-module-{module}", json.dumps(args))
    wait_until(lambda: "other:" in pw.run("pw-link", "-o").stdout, process.log.read_text)
    return process


def add_filter(pw, source_props, input_props=None):
    halve = {"type": "builtin", "label": "bq_highshelf", "name": "half", "control": {"Freq": 0.0, "Gain": HALF_DB}}
    args = {
        "filter.graph": {"nodes": [halve]},
        "audio.position": ["MONO"],
        "capture.props": {"node.name": "other.input", "node.passive": True} | (input_props or {}),
        "playback.props": {"node.name": "other", "media.class": "Audio/Source"} | source_props,
    }
    return load(pw, "filter-chain", args)


def choose_other(pw):
    pw.set_default("other", "source")
    wait_until(lambda: pw.default("source") == "other")


def expect_once(pw, level_db, props=None):
    """Of a new recorder. Returns its loudest sample."""
    recorder = record(pw, props)
    recorder.expect({1000: level_db})
    end(recorder.process)
    return loudest_db(recorder)


@pytest.fixture
def pw(pw):
    plug_in(pw, "headset", 1000)
    wait_until(lambda: pw.default("source") == "headset")
    return pw


@pytest.mark.parametrize("props", [AIMED, SMART], ids=["aimed", "unaimed"])
def test_another_smart_filter_acts_before_the_chain_whichever_started_first(pw, props):
    plain_db = -20 + HALF_DB * pw.has_smart_filters()  # WirePlumber 0.4 sends nothing through it
    other = add_filter(pw, props)
    expect_once(pw, plain_db)
    start_eqd(pw)
    recorder = record(pw)
    recorder.expect({1000: plain_db - 20})
    end(other)
    recorder.expect({1000: -40})
    add_filter(pw, props)
    recorder.expect({1000: plain_db - 20})
    assert ("other" if pw.has_smart_filters() else "headset", "eqd.mic") in pw.links()
    if pw.has_smart_filters():
        assert loudest_db(recorder) < -33
    end(recorder.process)
    wait_until_closed(pw)


@pytest.mark.parametrize("input_props", [{}, {"target.object": "headset"}], ids=["following", "naming"])
def test_a_filter_that_becomes_the_default_source_feeds_the_chain_and_makes_no_loop(pw, input_props):
    add_filter(pw, {}, input_props)
    expect_once(pw, -20 + HALF_DB, {"target.object": "other"})
    start_eqd(pw)
    expect_once(pw, -40 + HALF_DB, {"target.object": "other"})  # it records from the microphone, like any other
    choose_other(pw)
    wait_until(lambda: ("headset", "other.input") in pw.links())
    first_db = expect_once(pw, -40 + HALF_DB)
    if pw.has_smart_filters():
        assert first_db < -39 or not input_props
        expect_once(pw, -40 + HALF_DB, ROOTED | {"target.object": "other"})
    wait_until_closed(pw)


def test_a_bluetooth_headsets_loopback_source_gets_the_chain_and_its_profile_switch_finds_the_way(pw):
    """WirePlumber's own is a smart filter, aimed at a node that exists only in the headset profile."""
    props = SMART | {"bluez5.loopback": True, "filter.smart.target": {"node.name": "profile"}}
    waits = {"node.dont-fallback": True, "node.linger": True, "bluez5.loopback": True}
    add_filter(pw, props, waits if pw.has_smart_filters() else {"target.object": "profile"})
    choose_other(pw)
    start_eqd(pw)
    wait_until(lambda: ("other", "eqd.mic_inp") in pw.links(), pw.links)
    calls = []
    if pw.has_smart_filters():  # only such a WirePlumber has that source
        assert pw.nodes()["other"]["info"]["state"] != "running"
        calls.append(record(pw, ROOTED | {"target.object": "other"}))
    plug_in(pw, "profile", 300, priority=1)
    calls.append(record(pw))
    for call in calls:
        call.expect({300: -40 + HALF_DB, 1000: None})
        assert loudest_db(call) < -39 or not pw.has_smart_filters()
    pw.eqctl("stop")
    for call in calls:
        call.expect({300: -20 + HALF_DB, 1000: None})


def test_the_real_echo_canceller_as_the_default_source_feeds_the_chain(pw):
    args = {
        "library.name": "aec/libspa-aec-null",  # any other would take a steady tone for noise
        "audio.channels": 1,
        "audio.position": ["MONO"],
        "source.props": {"node.name": "other"},
    }
    load(pw, "echo-cancel", args)
    choose_other(pw)
    expect_once(pw, -20)
    start_eqd(pw)
    recorder = record(pw)
    recorder.expect({1000: -40})
    assert ("other", "eqd.mic") in pw.links()
