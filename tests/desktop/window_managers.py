"""A real i3 or sway on a virtual X server, and programs that stand in for others."""

import json
import os

from sandbox import wait_until


def add_program(home, name, script):
    (folder := home.path / "programs").mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    home.env["PATH"] = f"{folder}:{home.env['PATH']}"


def start_x(home):
    ours, theirs = os.pipe()
    home.spawn("Xvfb", "-displayfd", theirs, "-nolisten", "tcp", "-noreset", pass_fds=[theirs])
    os.close(theirs)
    with open(ours) as pipe:
        return f":{int(pipe.readline())}"


class WindowManager:
    """Its config is `more`, and then the installed snippet. sway runs as a window, and gets its keys from X."""

    def __init__(self, home, name, prefix, layout="us", more=""):
        self.home = home
        self.name = name
        base = home.path / f"{name}-{next(home.serial)}"
        self.env = home.env | {"DISPLAY": start_x(home), "I3SOCK": f"{base}.sock", "SWAYSOCK": f"{base}.sock"}
        start = {"i3": self.start_i3, "sway": self.start_sway}[name]
        self.process = start(base.with_suffix(".conf"), f"{more}\ninclude {prefix}/share/eqd/{name}.conf\n", layout)
        self.wait_for_answer()

    def start_i3(self, config, text, layout):
        config.write_text(f"# i3 config file (v4)\nfont pango:monospace 8\n{text}")
        assert self.run("i3", "-C", "-c", config).stdout == ""
        self.run("setxkbmap", *layout.split())
        return self.home.spawn("i3", "-c", config, env=self.env)

    def start_sway(self, config, text, layout):
        name, _, variant = layout.partition(" ")
        config.write_text(f"xwayland disable\nswaybg_command -\n{text}")
        self.env |= {"WLR_BACKENDS": "x11", "WLR_RENDERER": "pixman"}
        self.env |= {"XKB_DEFAULT_LAYOUT": name, "XKB_DEFAULT_VARIANT": variant}
        not_as_root = ["unshare", "--map-user=1000", "--map-group=1000"] if os.geteuid() == 0 else []
        return self.home.spawn(*not_as_root, "sway", "--unsupported-gpu", "-c", config, env=self.env)

    def run(self, *command, **options):
        return self.home.run(*command, env=self.env, **options)

    def tell(self, *words):
        return self.run({"i3": "i3-msg", "sway": "swaymsg"}[self.name], *words, check=False).stdout

    def wait_for_answer(self):
        wait_until(lambda: self.tell("-t", "get_binding_state"), self.process.log.read_text)

    def mode(self):
        return json.loads(self.tell("-t", "get_binding_state"))["name"]

    def press(self, keys, then):
        """xdotool's names, or X's numbers for the places on the keyboard."""
        self.run("xdotool", "key", *keys.split())
        wait_until(then, f"{keys} to act")
