"""What the user of the machine does: installs eqd, plays tones, listens at a card, and logs in to sway."""

import json
import shlex

import numpy as np
from machine import eventually

GUEST = "/mnt/tests/vm/guest"
BASS_HZ = 20
MIDDLE_HZ = 1000
TREBLE_HZ = 20000
TONE_DB = -20
CONFIG = """
[band 1]
type = lowshelf
freq = 105
[band 2]
freq = 1000
gain = 6
q = 2
[band 3]
type = highshelf
freq = 10000
[device Headphones]
preset = headphones
[device *usb*]
preset = dac
"""
CORRECTIONS_DB = {"headphones": -9, "dac": -10}  # at MIDDLE_HZ
SWAY_CONFIG = """
xwayland disable
swaybg_command -
bindsym Mod4+Shift+0 workspace number 10
bindsym XF86AudioLowerVolume exec pactl set-sink-volume @DEFAULT_SINK@ -20%
include ~/.local/share/eqd/sway.conf
"""


class User:
    def __init__(self, machine):
        self.machine = machine
        self.shell = machine.user

    def write(self, path, text):
        self.shell(f"mkdir -p $(dirname {path}) && printf %s {shlex.quote(text)} >{path}")

    def install(self):
        self.shell("PIP_NO_INDEX=1 PIP_FIND_LINKS=/opt/wheels PIP_COMPILE=no make -C eqd install", timeout_s=900)

    def configure(self):
        self.write(".config/eqd/eq.conf", CONFIG)
        for name, gain_db in CORRECTIONS_DB.items():
            self.write(f".config/eqd/presets/{name}.conf", f"[band 1]\nfreq = {MIDDLE_HZ}\ngain = {gain_db}\nq = 2\n")

    def status(self):
        return json.loads(self.shell.until("eqctl --json status"))

    def unit(self, key):
        return self.shell(f"systemctl --user show --value --property {key} eqd")

    def play(self):
        """As most applications do, through PulseAudio's interface."""
        tones = f"python3 {GUEST}/tones.py {BASS_HZ} {MIDDLE_HZ} {TREBLE_HZ}"
        player = "pacat --format=float32le --rate=48000 --channels=2 --latency-msec=1000"
        self.shell(f"systemctl --user is-active player || systemd-run --user -u player -G sh -c '{tones} | {player}'")

    def stop_playing(self):
        self.shell("! systemctl --user is-active player || systemctl --user stop player")

    def choose_output(self, part_of_name):
        """Once it is there. It is turned up too, since WirePlumber starts each new one at 40%."""
        sink = self.shell.until(f"pactl list short sinks | cut -f 2 | grep {part_of_name}")
        self.shell.until(f"pactl set-default-sink {sink} && pactl get-default-sink | grep -x {sink}")
        self.shell(f"pactl set-sink-volume {sink} 100%")

    def hears(self, card, wanted_db, within_db=0.1):
        """Wait until the tones have these levels at the card, for two seconds in a row, and return their levels."""
        heard_db = {}

        def fits():
            heard_db.update(card.levels(wanted_db))
            return all(np.all(abs(heard_db[freq_hz] - wanted_db[freq_hz]) <= within_db) for freq_hz in wanted_db)

        eventually(lambda: fits() and fits(), lambda: f"{wanted_db}, not {heard_db}, with {self.shell('pw-link -l')}")
        print(card.path.stem, {freq_hz: levels.round(2).tolist() for freq_hz, levels in heard_db.items()})
        return heard_db

    def control(self, card, freqs_hz=(BASS_HZ, MIDDLE_HZ), about_db=TONE_DB):
        """The levels while eqd is stopped, which are the player's but for what the card itself does."""
        self.shell("eqctl stop")
        print("Control:", end=" ")
        levels_db = self.hears(card, dict.fromkeys(freqs_hz, about_db), within_db=1)
        self.shell("eqctl start")
        return levels_db


def raised(control_db, bass=0, middle=0, treble=0):
    gains_db = {BASS_HZ: bass, MIDDLE_HZ: middle, TREBLE_HZ: treble}
    return {freq_hz: level_db + gains_db[freq_hz] for freq_hz, level_db in control_db.items()}


class Sway:
    """On the user's seat, where it reads the machine's keyboard."""

    def __init__(self, user, layout="us"):
        self.shell = user.shell
        self.machine = user.machine
        self.socket = "SWAYSOCK=$XDG_RUNTIME_DIR/sway.sock"
        user.write(".config/sway/config", SWAY_CONFIG)
        self.shell("rm -f $XDG_RUNTIME_DIR/sway.sock")
        drivers = "WLR_BACKENDS=headless,libinput WLR_RENDERER=pixman"
        self.pid = self.shell.spawn(f"env {self.socket} {drivers} XKB_DEFAULT_LAYOUT={layout} sway")
        self.shell.until(f"{self.socket} swaymsg -t get_inputs | grep AT_Translated")

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self.shell.attempt(f"{self.socket} swaymsg exit")
        self.shell.until(f"! test -e /proc/{self.pid}")

    def ask(self, words):
        return json.loads(self.shell(f"{self.socket} swaymsg {words}"))

    def mode(self):
        return self.ask("-t get_binding_state")["name"]

    def press(self, chords, then):
        for chord in chords.split():
            self.machine.press(chord)
        eventually(then, f"{chords} to act")
