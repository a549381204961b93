"""Words that people guess do the evident thing."""

import json

import pytest
from sandbox import ROOT

EQCTL = ROOT / "eqctl"
CURVE = "Preamp: -4 dB\nFilter 1: ON PK Fc 100 Hz Gain 3 dB Q 1\n"


def printed(home, line):
    return home.eqctl(*line.split()).stdout.strip()


def test_on_off_toggle_and_mute_act_on_the_sound(pw):
    pw.start_eqd("[eq]\npreamp = -6\n")
    pw.play()
    device = pw.record()
    for line, answer, level in (
        ("off", "off", -20),
        ("on", "on", -26),
        ("toggle", "off", -20),
        ("toggle", "on", -26),
        ("mute", "on", None),
        ("mute", "off", -26),
    ):
        assert printed(pw, line) == answer
        device.expect({1000: level})
    assert pw.ask("output", "list") == pw.ask("devices") != []


def test_options_work_after_the_command_and_end_at_two_dashes(daemon):
    daemon.eqctl("bus", "add", "voice")
    daemon.eqctl("set", 1, "gain", -3, "--bus", "voice")
    assert (printed(daemon, "get 1 --bus=voice gain"), printed(daemon, "get 1 gain")) == ("-3", "0")
    assert json.loads(printed(daemon, "set preset.description quiet --json")) == {"description": "quiet"}
    daemon.eqctl("route", "--", "--json", "bypass")
    daemon.eqctl("route", "list", "voice")  # an application of that name
    assert daemon.ask("route", "list") == [{"route": "bypass", "app": "--json"}, {"route": "voice", "app": "list"}]
    (daemon.path / "--force").write_text(CURVE)
    assert printed(daemon, "load -- --force") == "--force"
    events = daemon.spawn(EQCTL, "subscribe", "settings", "--json")
    while not events.log.read_text().endswith("\n"):
        daemon.eqctl("adjust", "preamp", -0.01)
    assert json.loads(events.log.read_text().splitlines()[0])["topic"] == "settings"


def test_help_on_any_command_only_prints(daemon):
    before = daemon.ask("get")
    names = {row["usage"].split()[0] for row in daemon.ask("help")}
    assert {"stop", "restart", "start", "flat", "render"} <= names
    with daemon.connect() as client, client.makefile("rw") as wire:
        for name in names:
            print(name, "--help", file=wire, flush=True)
            assert name in "".join(iter(wire.readline, "ok\n"))
    for line in ("restart --help", "stop -h", "start --help", "set 1 gain 6 --help", "preset save x --help"):
        assert printed(daemon, line).startswith(line.split()[0])
    assert (daemon.ask("status")["pid"], daemon.ask("get")) == (daemon.eqd.pid, before)
    assert not (daemon.config.parent / "presets").exists()


@pytest.mark.parametrize("line", ["status", "get", "help", "import curve.txt"])
def test_a_reader_that_leaves_early_causes_no_complaint(daemon, line):
    (daemon.path / "curve.txt").write_text(CURVE)
    closed = f"mkfifo pipe; exec 3<>pipe 4>pipe 3<&-; '{EQCTL}' {line} >&4"
    assert daemon.run("sh", "-c", closed, check=False).stderr == ""
    assert not list(daemon.runtime.glob("call.*"))


def test_a_preset_is_used_by_its_bare_name_and_a_file_comes_first(daemon):
    assert [printed(daemon, line) for line in ("preset Rock", "load jazz")] == ["rock", "jazz"]
    assert daemon.ask("bands") and daemon.ask("status")["preset"] == "jazz"
    (daemon.path / "rock").write_text(CURVE)
    daemon.eqctl("load", "rock")
    assert daemon.ask("get", "preamp") == -4


def test_load_reads_standard_input(daemon):
    assert daemon.eqctl("load", "-", input=CURVE).stdout == "stdin\n"
    assert (daemon.ask("get", "preamp"), daemon.ask("get", 1, "freq")) == (-4, 100)
    assert daemon.eqctl("load", "-", input="", check=False).stderr == "eqctl: stdin has no filters: it is empty\n"
    assert "stdin is over 1 MiB" in daemon.run("sh", "-c", f"yes | '{EQCTL}' load -", check=False).stderr
    assert not list(daemon.runtime.glob("stdin*"))


@pytest.mark.parametrize("text", ["Preamp: 62 dB", "Preamp: 31 dB\nPreamp: 31 dB", "Channel: L\nPreamp: 62 dB"])
def test_load_refuses_a_preamp_that_set_would_refuse(daemon, text):
    (daemon.path / "typo.txt").write_text(f"{text}\nFilter 1: ON PK Fc 10000 Hz Gain -3 dB Q 9\n")
    refused = daemon.eqctl("load", "typo.txt", check=False)
    assert refused.returncode == 1 and "a preamp of +62 dB" in refused.stderr and "--force" in refused.stderr
    assert daemon.ask("response", 1000)[0]["db"] == [0, 0]
    daemon.eqctl("load", "typo.txt", "--force")
    assert daemon.ask("response", 1000)[0]["db"][0] == pytest.approx(62, abs=0.01)


def test_effects_are_added_before_the_limiter_and_removed_with_their_keys_kept(daemon):
    assert printed(daemon, "effects add Limiter") == "limiter"
    assert printed(daemon, "effects add gate crossfeed") == "gate crossfeed limiter"
    daemon.eqctl("set", "gate.range", 20)
    assert printed(daemon, "effects remove gate") == "crossfeed limiter"
    assert daemon.eqctl("effects", "remove", "gate", check=False).returncode == 1
    assert (printed(daemon, "effects off"), daemon.ask("get", "gate.range")) == ("none", 20)


def test_a_renamed_preset_stays_in_use_and_stays_a_correction(daemon):
    for line in (
        "set 1 gain -2",
        "preset save old",
        "preset save other",
        "preset old",
        "set device.*.preset old",
        "save",
    ):
        printed(daemon, line)
    text = (daemon.config.parent / "presets/old.conf").read_text()
    for names in (("old", "other"), ("rock", "new"), ("old", "../new"), ("gone", "new")):
        assert daemon.eqctl("preset", "rename", *names, check=False).returncode == 1
    assert "eq.conf still names old" in daemon.eqctl("preset", "rename", "old", "new").stderr
    assert sorted(path.name for path in daemon.config.parent.glob("presets/*")) == ["new.conf", "other.conf"]
    assert (daemon.config.parent / "presets/new.conf").read_text() == text
    status = daemon.ask("status")
    assert (status["curve_preset"], status["modified"], daemon.ask("get", "device.*.preset")) == ("new", False, "new")
