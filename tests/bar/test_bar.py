"""eqctl bar, read as a bar reads it."""

import json
import re
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
from sandbox import PATIENCE_S, ROOT, wait_until

ODD_NAME = """<b>R&B "é" %%{A1:reboot:}x%{A} {device}\\'"""


def start_bar(home, *words):
    return home.spawn(ROOT / "eqctl", "bar", *words)


def lines(bar):
    return bar.log.read_text(encoding="utf-8").split("\n")[:-1]


def expect(bar, line):
    wait_until(lambda: lines(bar)[-1:] == [line], lambda: f"{line!r} after {lines(bar)}")


def pango_text(markup):
    return "".join(ElementTree.fromstring(f"<markup>{markup}</markup>").itertext())


def wakeups(process):
    return sum(map(int, re.findall(r"ctxt_switches:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())))


def expect_sleep(bar):
    """A bar that polls at least every three seconds, or spins, is never quiet for so long."""

    def quiet():
        before = wakeups(bar)
        time.sleep(3)
        return wakeups(bar) == before

    wait_until(quiet, "the bar to sleep")


def test_the_bar_follows_every_change_and_outlives_the_daemon(pw):
    bar = start_bar(pw)
    expect(bar, "EQ off")
    pw.start_eqd()
    expect(bar, "EQ flat")
    for words, line in [
        ("set 1 gain 3", "custom bass +3"),
        ("preset save warm", "warm"),
        ("adjust 10 gain -1.5", "warm* bass +3 treble -1.5"),
        ("compare on", "compare"),
        ("bypass on", "bypass"),
        ("set mute on", "muted"),
        ("stop", "off"),
    ]:
        pw.eqctl(*words.split())
        expect(bar, f"EQ {line}")
    pw.eqd.wait()
    pw.start_eqd()
    expect(bar, "EQ muted")
    count = len(lines(bar))
    pw.eqctl("set", 5, "gain", 1)
    wait_until(lambda: len(lines(bar)) > count, "a line for a change that the text does not show")
    pw.eqd.kill()  # this leaves its socket behind
    expect(bar, "EQ off")
    pw.start_eqd()
    expect(bar, "EQ muted")


def test_the_bar_sleeps_with_a_daemon_and_without(home):
    daemon, bar = home.start_eqd(), start_bar(home)
    expect(bar, "EQ waiting")
    expect_sleep(bar)
    daemon.send_signal(signal.SIGKILL)
    expect(bar, "EQ off")
    expect_sleep(bar)


def test_the_bar_follows_the_output_and_waits_for_its_bus(pw):
    pw.start_eqd()
    pw.add_device("phones", priority=1)
    main, voice = start_bar(pw, "--text", "{device}"), start_bar(pw, "--bus", "voice", "--text", "{state} {volume}")
    expect(main, "Speakers")
    expect(voice, "off ")
    pw.set_default("phones")
    expect(main, "Phones")
    pw.eqctl("bus", "add", "voice")
    pw.eqctl("--bus", "voice", "set", "volume", -3)
    expect(voice, "on -3")


def test_names_stay_text_in_every_markup(pw):
    pw.add_device("odd", priority=2000, **{"node.description": "<i>Tom & Jerry\t%{F-}"})
    wait_until(lambda: pw.default() == "odd")
    pw.start_eqd()
    pw.eqctl("preset", "save", ODD_NAME)
    pw.eqctl("bypass", "on")
    text = f"{ODD_NAME} on <i>Tom & Jerry\\t%{{F-}}"

    def line(*words):
        return pw.eqctl(*words, "--once", "--text", "{preset} on {device}", encoding="utf-8").stdout.removesuffix("\n")

    assert line("bar") == text
    waybar = json.loads(line("--json", "bar"))
    assert (pango_text(waybar["text"]), waybar["class"]) == (text, "bypass")
    assert f"preset: {ODD_NAME}\ndevice: <i>Tom & Jerry" in pango_text(waybar["tooltip"])
    assert pango_text(line("bar", "i3blocks")) == text
    assert re.findall(r"%\{.*?\}", polybar := line("bar", "polybar")) == ["%{F#ffaa00}", "%{F-}"]
    assert text.replace(" ", "") in polybar.replace(" ", "")


@pytest.mark.parametrize("bypass", ["off", "on"], ids=["plain", "coloured"])
def test_a_name_stays_text_in_a_real_tmux(pw, bypass):
    name = "#[fg=red]a #{pid} ##[x] #(id) ## #H 5%d #"
    pw.start_eqd()
    pw.eqctl("preset", "save", name)
    pw.eqctl("bypass", bypass)
    (script := pw.path / "eq").write_text(f"'{ROOT}/eqctl' bar tmux --once --text '<{{preset}}'")
    (config := pw.path / "tmux.conf").write_text(f"set -g status-left '#(sh {script})>'\nset -g status-left-length 70")
    env = {key: value for key, value in pw.env.items() if key != "TMUX"} | {"TERM": "xterm"}
    for socket in ("inner", "outer"):  # the outer one is the terminal that shows the inner's status line
        pw.spawn("tmux", "-S", pw.path / socket, "-f", config, "-D", env=env)
        show = ("tmux", "-N", "-S", pw.path / socket, "show", "-g", "status-left-length")
        wait_until(lambda show=show: "70" in pw.run(*show, env=env, check=False).stdout, "tmux")

    def outer(*words):
        return pw.run("tmux", "-N", "-S", pw.path / "outer", *words, env=env).stdout

    outer("new-session", "-d", "-x", 150, f"TMUX= tmux -N -S {pw.path}/inner new-session cat")
    wait_until(lambda: f"<{name}>" in outer("capture-pane", "-p"), lambda: outer("capture-pane", "-p").strip())


@pytest.mark.parametrize("with_daemon", [False, True])
def test_the_bar_ends_with_its_reader(home, with_daemon):
    if with_daemon:
        home.start_eqd()
    bar = home.spawn(ROOT / "eqctl", "bar", "waybar", stdout=subprocess.PIPE)
    assert json.loads(bar.stdout.readline())["class"] == ("waiting" if with_daemon else "off")
    bar.stdout.close()
    bar.wait(PATIENCE_S)
    assert bar.log.read_text() == ""


def test_a_mistyped_field_is_named(home):
    done = home.eqctl("bar", "--text", "{presett}", check=False)
    assert done.returncode == 2 and "did you mean preset?" in done.stderr
