"""A curve that belongs to a device."""

import subprocess
import sys

from sandbox import ROOT, wait_until


def test_a_correction_follows_the_output_and_its_port(pw):
    (presets := pw.config.parent / "presets").mkdir()
    (presets / "hd650.conf").write_text("[eq]\npreamp = -2\n[band 1]\nfreq = 1000\ngain = -3\n")
    (presets / "jack.conf").write_text("[eq]\npreamp = -10\n")
    card = pw.spawn(sys.executable, ROOT / "tests/hardware.py", "card", stdin=subprocess.PIPE, bufsize=0)
    card_id = wait_until(
        lambda: [each["id"] for each in pw.dump() if each["type"].endswith("Device")], card.log.read_text
    )[0]
    pw.add_device("laptop", priority=900, **{"device.id": card_id, "card.profile.device": 4})
    pw.add_device("dac", priority=800, **{"node.description": "Sennheiser HD650 [USB]"})
    pw.start_eqd(
        "[band 1]\nfreq = 1000\ngain = 1\n[device *hd650 [usb]]\npreset = hd650\n[device Headphones]\npreset = jack\n"
    )
    dac, laptop = pw.record("dac"), pw.record("laptop")
    pw.play()
    pw.eqctl("output", "set", "dac")
    dac.expect({1000: -24})
    assert (pw.ask("status")["correction"], pw.eqctl("response", 1000).stdout) == ("hd650", "1000 -4.00 -4.00\n")
    pw.eqctl("output", "add", "laptop")  # with several outputs, the first one's correction is heard on all
    laptop.expect({1000: -24})
    pw.eqctl("output", "set", "laptop")
    for port, level in (("Speakers", -19), ("Headphones", -29), ("Speakers", -19)):
        card.stdin.write(f"{port}\n".encode())
        laptop.expect({1000: level})
    pw.eqctl("output", "set", "dac")
    pw.eqctl("set", "preamp", "auto")
    pw.eqctl("adjust", "preamp", -1)
    dac.expect({1000: -25})
    assert "uses jack" in pw.eqctl("preset", "delete", "jack", check=False).stderr
