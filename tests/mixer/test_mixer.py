"""A mixer's volumes on eqd's own nodes."""

import os
import signal
import sys

import pytest
from sandbox import ROOT, end, wait_until

CUT = "[eq]\npreamp = -6\n"


@pytest.mark.parametrize("sink", ["eqd", "eqd.game"])
def test_the_volume_of_a_default_sink_of_ours_acts_and_outlives_the_audio_process(pw, sink):
    pw.start_eqd(CUT + "[bus game]\n")
    pw.set_default(sink)
    device = pw.record()
    pw.play()
    wait_until(lambda: pw.default() == sink and ("player", sink) in pw.links())
    pw.run("wpctl", "set-volume", "@DEFAULT_AUDIO_SINK@", 0.5)
    device.expect({1000: -26 - 18.06})
    wait_until(lambda: any("0.125" in line for line in pw.saved_state()))
    os.kill(old := pw.child(), signal.SIGKILL)
    wait_until(lambda: pw.child() not in (old, None) and ("player", sink) in pw.links())
    device.expect({1000: -26 - 18.06})


def test_a_volume_stored_for_our_nodes_is_no_hidden_loss(pw):
    end(pw.pipewire)
    end(pw.wireplumber)
    (state := pw.path / "state/wireplumber").mkdir(exist_ok=True)
    keys = [f"{kind}:media.name:{name}" for kind in ("Audio/Sink", "Output/Audio") for name in ("eqd", "slow")]
    (state / "restore-stream").write_text(  # as 0.4 has it, then 0.5
        "[restore-stream]\n" + "".join(f"{key}:channelVolumes=0.1;0.1;\n{key}:mute=true\n" for key in keys)
    )
    (state / "stream-properties").write_text(
        "[stream-properties]\n" + "".join(f'{key}={{"channelVolumes":[0.1, 0.1], "mute":true}}\n' for key in keys)
    )
    pw.start_pipewire()
    pw.add_device("speakers")
    pw.spawn(sys.executable, ROOT / "tests/hardware.py", "slow", 0)  # to witness that WirePlumber does restore these
    witness = pw.play(None, "witness", "--target", pw.node_id("slow") and "slow")
    wait_until(lambda: "MUTED" in pw.run("wpctl", "get-volume", pw.node_id("slow")).stdout, "the stored volume")
    end(witness)
    pw.start_eqd(CUT + "[bus game]\n[app player]\nroute = game\n")
    device = pw.record()
    pw.play()
    device.expect({1000: -26})
    pw.run("wpctl", "set-volume", pw.node_id("eqd.out"), 0.5)
    pw.run("wpctl", "set-volume", pw.node_id("eqd.game"), 0.5)
    device.expect({1000: -26 - 18.06})
    assert pw.ask("status")["notes"] == ["a mixer has set eqd.game to 50%"]
