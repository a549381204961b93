"""make demo: the real daemon and a real player on a private PipeWire, measured at a silent device."""

from sandbox import Sandbox, wait_until
from sound import tones

TONE_HZ, TONE_DB = 30, -20

with Sandbox() as pw:
    pw.start_eqd()
    print(f"eqd runs on a private PipeWire {pw.ask('status')['pipewire']}, and pw-play plays a {TONE_HZ} Hz tone.")
    device = pw.record()
    pw.play(tones(TONE_HZ, level_db=TONE_DB))
    wait_until(lambda: ("player", "eqd") in pw.links() and device.level(TONE_HZ)[0] > -60, "the tone")
    print(f"gain at the device: {device.level(TONE_HZ, 1)[0] - TONE_DB:+z.2f} dB")
    print("$ eqctl set 1 gain 6      # band 1 is a low shelf at 105 Hz")
    print(pw.eqctl("set", 1, "gain", 6).stderr, end="")
    print(f"gain at the device: {device.level(TONE_HZ, 1)[0] - TONE_DB:+z.2f} dB")
