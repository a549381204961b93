"""The image, running in QEMU with no network: a shell for root and one for the user, a keyboard, and sound cards."""

import ctypes
import itertools
import json
import signal
import socket
import subprocess
import tarfile
import time

import image
import numpy as np
from sandbox import ROOT, end, wait_until
from sound import RATE, level_db

PATIENCE_S = 300  # the processor is emulated, and may share a core
FRAME_BYTES = 4  # stereo, 16 bits


def eventually(condition, what):
    """Asking costs the machine so much that it is given time between questions."""
    return wait_until(lambda: condition() or time.sleep(0.5), what, PATIENCE_S)


class Channel:
    """Lines of JSON on one of QEMU's sockets."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        eventually(lambda: self.socket.connect_ex(str(path)) == 0, f"QEMU to listen on {path}")
        self.lines = self.socket.makefile("rb")

    def ask(self, request, is_reply, timeout_s):
        self.socket.settimeout(timeout_s)
        self.socket.sendall(json.dumps(request).encode() + b"\n")
        for message in map(json.loads, self.lines):
            if is_reply(message):
                return message
        raise EOFError("QEMU has ended")


class Shell:
    """Call it with a line of sh, which guest/agent.py runs."""

    def __init__(self, path):
        self.channel = Channel(path)
        self.serials = itertools.count()

    def attempt(self, command, timeout_s=PATIENCE_S):
        serial = next(self.serials)
        request = {"command": command, "timeout_s": timeout_s, "serial": serial}
        reply = self.channel.ask(request, lambda reply: reply["serial"] == serial, timeout_s + PATIENCE_S)
        return subprocess.CompletedProcess(command, reply["returncode"], reply["stdout"], reply["stderr"])

    def __call__(self, command, timeout_s=PATIENCE_S):
        done = self.attempt(command, timeout_s)
        assert done.returncode == 0, done
        return done.stdout.strip()

    def succeeds(self, command):
        return self.attempt(command).returncode == 0

    def until(self, command):
        """Repeat a command until it succeeds, and return what it printed."""
        done = None

        def succeeded():
            nonlocal done
            done = self.attempt(command)
            return done.returncode == 0

        eventually(succeeded, lambda: done)
        return done.stdout.strip()

    def spawn(self, command):
        """Start a program in the background, in a process group of its own, and return the group's id."""
        return int(self(f"setsid {command} >>/tmp/spawned-$(id -un).log 2>&1 & echo $!"))

    def end(self, group):
        self(f"kill -s TERM -- -{group}")


class Card:
    """The samples that leave the machine, which QEMU appends to a file."""

    def __init__(self, path):
        self.path = path

    def position(self):
        """In frames. A wav header counts as some, since its size is a multiple of theirs."""
        return self.path.stat().st_size // FRAME_BYTES

    def read(self, first, frames):
        """A row a channel, once they have been played."""
        eventually(lambda: self.position() >= first + frames, f"samples in {self.path.name}")
        samples = np.fromfile(self.path, "<i2", 2 * frames, offset=first * FRAME_BYTES)
        return samples.reshape(-1, 2).T / 2**15

    def levels(self, freqs_hz):
        """By frequency, the next second's dBFS on each channel."""
        samples = self.read(self.position(), RATE)
        return {freq_hz: np.array(level_db(samples, freq_hz)) for freq_hz in freqs_hz}

    def loudest_db(self, freq_hz):
        """A tone's highest level in any tenth of a second since the card was plugged in, which begins its file anew."""
        samples = self.read(0, self.position())
        tenths = np.lib.stride_tricks.sliding_window_view(samples, RATE // 10, axis=1)[:, :: RATE // 100]
        return max(max(level_db(tenth, freq_hz)) for tenth in tenths.swapaxes(0, 1))


def pack_working_tree(path):
    """As it is now, with what is not committed yet."""
    command = ["git", "-C", ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    with tarfile.open(path, "w") as archive:
        for name in subprocess.check_output(command, text=True).split("\0"):
            if (ROOT / name).is_file():
                archive.add(ROOT / name, name)


def qemu_command(folder):
    options = [
        ("-machine", "q35"),
        ("-accel", "tcg"),
        ("-icount", "shift=0"),  # its clocks count its instructions, so a busy host causes no timeout and no dropout
        ("-cpu", "Nehalem"),  # the oldest that numpy's wheels run on
        ("-m", "2048"),
        ("-nic", "none"),
        ("-display", "none"),
        ("-global", "ICH9-LPC.disable_s3=0"),
        ("-kernel", image.FOLDER / "kernel"),
        ("-initrd", image.FOLDER / "initrd"),
        ("-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off norandmaps"),
        ("-drive", f"file={image.FOLDER}/disk,format=raw,if=virtio,snapshot=on"),
        ("-drive", f"file={folder}/checkout.tar,format=raw,if=virtio,readonly=on"),
        ("-serial", f"file:{folder}/console.log"),
        ("-qmp", f"unix:{folder}/monitor,server=on,wait=off"),
        ("-audiodev", f"wav,id=hda,path={folder}/hda.wav,out.frequency={RATE}"),
        ("-audiodev", f"wav,id=usb,path={folder}/usb.wav,out.frequency={RATE}"),
        ("-device", "ich9-intel-hda"),
        ("-device", "hda-output,audiodev=hda"),
        ("-device", "qemu-xhci,id=xhci"),
        ("-device", "virtio-serial"),
        ("-chardev", f"socket,id=root,path={folder}/root,server=on,wait=off"),
        ("-chardev", f"socket,id=user,path={folder}/user,server=on,wait=off"),
        ("-chardev", f"file,id=headset,path={folder}/headset.raw"),
        *(("-device", f"virtserialport,chardev={name},name={name}") for name in ("root", "user", "headset")),
    ]
    return ["qemu-system-x86_64", *(str(word) for option in options for word in option)]


def die_with_parent():
    pr_set_pdeathsig = 1
    ctypes.CDLL(None).prctl(pr_set_pdeathsig, signal.SIGKILL)


class Machine:
    """Nothing that it writes reaches the image. Its sockets, its recordings and console.log are in `folder`."""

    def __init__(self, folder):
        pack_working_tree(folder / "checkout.tar")
        self.qemu = subprocess.Popen(qemu_command(folder), stdin=subprocess.DEVNULL, preexec_fn=die_with_parent)
        self.monitor = Channel(folder / "monitor")
        self.control("qmp_capabilities")
        self.root = Shell(folder / "root")
        self.user = Shell(folder / "user")
        self.hda = Card(folder / "hda.wav")
        self.usb = Card(folder / "usb.wav")
        self.headset = Card(folder / "headset.raw")

    def close(self):
        end(self.qemu)  # a poweroff after a suspend would panic

    def control(self, command, **arguments):
        request = {"execute": command, "arguments": arguments}
        reply = self.monitor.ask(request, lambda reply: "return" in reply or "error" in reply, PATIENCE_S)
        assert "return" in reply, reply
        return reply["return"]

    def press(self, chord):
        """Keys go by their places on a US keyboard, as in meta_l-equal."""
        keys = [{"type": "qcode", "data": name} for name in chord.split("-")]
        events = [{"type": "key", "data": {"down": True, "key": key}} for key in keys]
        events += [{"type": "key", "data": {"down": False, "key": key}} for key in reversed(keys)]
        self.control("input-send-event", events=events)

    def plug_usb(self):
        """Always into the same port, which is a part of the node's name."""
        self.control("device_add", driver="usb-audio", id="dac", audiodev="usb", bus="xhci.0", port="1", buffer=65536)

    def unplug_usb(self):
        self.control("device_del", id="dac")

    def set_jack(self, state):
        self.root(f"amixer -c 0 cset 'iface=CARD,name=Headphone Jack' {state}")

    def suspend_and_wake(self):
        self.root("systemctl suspend")
        eventually(lambda: self.control("query-status")["status"] == "suspended", "the machine to sleep")
        self.control("system_wakeup")
        self.root.until("! systemctl is-active systemd-suspend | grep -q ^activ")
