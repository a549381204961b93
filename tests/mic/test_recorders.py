"""Which recorders get the chain, from which sample on, and what becomes of them when it goes.

Each microphone's tones are at -20 dBFS, and at -40 after the chain.
"""

import os
import signal

import pytest
from firefox import Call
from microphones import (
    ROOTED,
    loudest_db,
    our_nodes,
    plug_in,
    record,
    start_eqd,
    wait_until_closed,
)
from sandbox import end, wait_until

FIXED = ROOTED | {"node.dont-move": True}
HEADSET = {1000: -20, 300: None}
WEBCAM = {1000: None, 300: -20}
EQUALIZED_HEADSET = {1000: -40, 300: None}
EQUALIZED_WEBCAM = {1000: None, 300: -40}


@pytest.fixture
def pw(pw):
    plug_in(pw, "headset", 1000)
    plug_in(pw, "webcam", 300, priority=1500)
    wait_until(lambda: pw.default("source") == "headset")
    return pw


def choose(pw, name):
    pw.set_default(name, "source")
    wait_until(lambda: pw.default("source") == name)


def move(pw, recorder, source):
    """As a mixer does."""
    pw.run("pw-metadata", pw.node_id(recorder.name), "target.object", pw.serial_of(source), "Spa:Id")


def test_a_call_in_firefox_gets_the_chain_and_outlives_it(pw):
    pw.start_pulse()
    start_eqd(pw)
    with Call(pw, "" if pw.has_smart_filters() else "eqd mic") as call:
        call.expect(EQUALIZED_HEADSET)
        assert loudest_db(call) < -39
        pw.eqctl("stop")
        call.expect(HEADSET)
        start_eqd(pw)
        call.expect(EQUALIZED_HEADSET)
        assert loudest_db(call) < -19.5
    wait_until_closed(pw)


def test_a_call_in_firefox_that_began_without_eqd_is_taken_over_or_named_by_the_doctor(pw):
    pw.start_pulse()
    with Call(pw) as call:
        call.expect(HEADSET)
        start_eqd(pw)
        call.expect(EQUALIZED_HEADSET if pw.has_smart_filters() else HEADSET)
        assert ("it refuses to be moved" in pw.eqctl("doctor", check=False).stdout) != pw.has_smart_filters()
        assert loudest_db(call) < -19.5


def test_no_recorder_hears_an_unprocessed_start_where_wireplumber_has_smart_filters(pw):
    control = record(pw)
    control.expect(HEADSET)
    end(control.process)
    start_eqd(pw)
    for props in ({}, {"target.object": "headset"}, {"target.object": "eqd.mic_src"}, ROOTED, FIXED):
        recorder = record(pw, props)
        if pw.has_smart_filters() or props.get("target.object") == "eqd.mic_src":
            recorder.expect(EQUALIZED_HEADSET)
            assert loudest_db(recorder) < -39, props
        else:
            recorder.expect(HEADSET if "node.dont-reconnect" in props else EQUALIZED_HEADSET)
        end(recorder.process)


def test_a_new_default_source_is_never_heard_unprocessed_however_slow_eqd_is(pw):
    control = record(pw)
    choose(pw, "webcam")
    control.expect(WEBCAM)
    end(control.process)
    choose(pw, "headset")

    start_eqd(pw)
    recorders = [record(pw), record(pw, {"target.object": "headset"})]
    if pw.has_smart_filters():  # or else these are not on our source
        recorders += [record(pw, ROOTED), record(pw, FIXED)]
    for recorder in recorders:
        recorder.expect(EQUALIZED_HEADSET)
    starts = [recorder.position() for recorder in recorders]
    pw.eqd.send_signal(signal.SIGSTOP)
    choose(pw, "webcam")
    if pw.has_smart_filters():
        recorders.append(record(pw))
        starts.append(0)
    recorders[0].take(0.3)
    pw.eqd.send_signal(signal.SIGCONT)
    for recorder, start in zip(recorders, starts):
        recorder.expect(EQUALIZED_WEBCAM)
        assert loudest_db(recorder, start) < -33  # both microphones may be heard for a cycle


def pactl(pw, words, subject, key, values):
    """Until the metadata shows it: pipewire-pulse can drop the request of a client that leaves at once."""
    wait_until(lambda: pw.run("pactl", *words) and pw.metadata().get((subject, key)) in values, words)


def switch(pw, source, default_first):
    """The usual script. Returns the names of the streams that it moved."""
    nodes = {str(node["info"]["props"]["object.serial"]): node for node in pw.nodes().values()}
    streams = [line.split()[0] for line in pw.run("pactl", "list", "short", "source-outputs").stdout.splitlines()]
    default = [(("set-default-source", source), 0, "default.configured.audio.source", [{"name": source}])]
    there = [pw.node_id(source), *[-1] * default_first]
    moves = [(("move-source-output", each, source), nodes[each]["id"], "target.node", there) for each in streams]
    for step in default + moves if default_first else moves + default:
        pactl(pw, *step)
    return [nodes[each]["info"]["props"]["node.name"] for each in streams]


def test_the_usual_switch_script_keeps_the_chain_in_either_order(pw):
    pw.start_pulse()
    recorder = record(pw)
    switch(pw, "webcam", default_first=True)
    recorder.expect(WEBCAM)
    start_eqd(pw)
    recorder.expect(EQUALIZED_WEBCAM)
    for default_first in (True, False):
        for source, levels in (("headset", EQUALIZED_HEADSET), ("webcam", EQUALIZED_WEBCAM)):
            pw.node_id("eqd.mic_inp")
            assert "eqd.mic_inp" in switch(pw, source, default_first)
            recorder.expect(levels)
    record(pw).expect(EQUALIZED_WEBCAM)


def test_only_what_records_from_the_default_source_gets_the_chain_however_it_got_there(pw):
    start_eqd(pw)
    pw.play(name="music")
    screencast = record(pw, {"stream.capture.sink": True})
    picky = record(pw, {"target.object": "webcam"})
    picky.expect(WEBCAM)
    screencast.expect({1000: -20}, within_db=3.1)  # how two channels are mixed to one differs between releases
    assert pw.ask("status")["microphone"] == "closed"
    move(pw, picky, "headset")
    picky.expect(EQUALIZED_HEADSET)
    move(pw, picky, "webcam")
    picky.expect(WEBCAM)
    wait_until_closed(pw)
    choose(pw, "webcam")
    picky.expect(EQUALIZED_WEBCAM)
    choose(pw, "headset")
    picky.expect(WEBCAM)


def test_a_recorder_that_forbids_moves_is_never_doubled_or_left_silent(pw):
    named = record(pw, ROOTED | {"target.object": "headset"})
    named.expect(HEADSET)
    start_eqd(pw)
    chosen = record(pw, ROOTED | {"target.object": "eqd.mic_src"})

    def expect(levels):
        chosen.expect(levels)
        named.expect(levels if pw.has_smart_filters() else HEADSET)

    expect(EQUALIZED_HEADSET)
    pw.eqctl("bus", "remove", "mic")
    expect(HEADSET)
    pw.eqctl("reload")
    expect(EQUALIZED_HEADSET)
    for restart in (lambda: os.kill(pw.child("mic"), signal.SIGKILL), lambda: pw.eqctl("restart")):
        first = pw.serial_of("eqd.mic")
        restart()
        wait_until(lambda first=first: pw.serial_of("eqd.mic") != first)
        expect(EQUALIZED_HEADSET)
    pw.eqctl("stop")
    expect(HEADSET)
    assert max(loudest_db(named), loudest_db(chosen)) < -19.5

    assert our_nodes(pw) == ([] if pw.has_smart_filters() else ["eqd.mic_src"])
    pw.start_eqd("")
    chosen.expect(HEADSET)
    end(chosen.process)
    wait_until(lambda: not our_nodes(pw))


def test_a_recorder_that_forbids_moves_keeps_its_microphone_when_the_default_changes(pw):
    start_eqd(pw)
    recorder = record(pw, ROOTED | {"target.object": "webcam"})
    other = record(pw)
    other.expect(EQUALIZED_HEADSET)
    for _ in range(2):
        choose(pw, "webcam")
        other.expect(EQUALIZED_WEBCAM)
        recorder.expect(EQUALIZED_WEBCAM if pw.has_smart_filters() else WEBCAM)
        choose(pw, "headset")
        other.expect(EQUALIZED_HEADSET)
        recorder.expect(WEBCAM)
    assert loudest_db(recorder) < -19.5


def test_recorders_that_forbid_moves_outlive_a_microphone_that_goes_and_comes_back(pw):
    start_eqd(pw)
    kinds = [ROOTED | {"target.object": "eqd.mic_src"}]
    if pw.has_smart_filters():
        kinds += [ROOTED, ROOTED | {"target.object": "headset"}, FIXED]
    recorders = [record(pw, props) for props in kinds]
    recorders[-1].expect(EQUALIZED_HEADSET)
    pw.remove_device("headset")
    for recorder in recorders:
        recorder.expect(EQUALIZED_WEBCAM)
    plug_in(pw, "headset", 1000)  # it is there for a moment before it is the default again
    for recorder in recorders:
        recorder.expect(EQUALIZED_HEADSET)


def test_a_killed_daemon_leaves_recorders_the_plain_microphone(pw):
    start_eqd(pw)
    recorder = record(pw)
    recorder.expect(EQUALIZED_HEADSET)
    pw.eqd.kill()
    pw.eqd.wait()
    recorder.expect(HEADSET)
    wait_until(lambda: not our_nodes(pw))


def test_an_applications_remembered_source_survives(pw):
    first = record(pw)
    move(pw, first, "webcam")
    first.expect(WEBCAM)
    end(first.process)
    start_eqd(pw)
    choose(pw, "webcam")
    second = record(pw)
    second.expect(EQUALIZED_WEBCAM)
    end(second.process)

    if pw.has_smart_filters():  # with no need of a move, it survives even while it is unplugged
        pw.remove_device("webcam")
        third = record(pw)
        third.expect(EQUALIZED_HEADSET)
        end(third.process)
        plug_in(pw, "webcam", 300, priority=1500)
    pw.eqctl("stop")
    choose(pw, "headset")
    record(pw).expect(WEBCAM)
