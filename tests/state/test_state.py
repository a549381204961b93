"""Live changes across restarts and faults."""

import contextlib
import json
import resource
import shutil
import signal
import threading

import pytest
from sandbox import ROOT, end, wait_until

CONFIG = "[band 1]\nfreq = 100\ngain = -1\n"


def restart(home, config=None):
    end(home.eqd)
    home.start_eqd(config)


def test_live_changes_survive_a_kill_without_touching_the_file(home):
    home.start_eqd(CONFIG)
    home.eqctl("preset", "use", "bass")
    home.eqctl("set", 1, "gain", -5)
    home.eqd.kill()
    restart(home, CONFIG)
    assert (home.ask("get", 1, "gain"), home.ask("status")["preset"], home.config.read_text()) == (-5, "bass", CONFIG)


@pytest.mark.parametrize("how", ["reload", "SIGHUP", "start", "start twice"])
def test_the_file_wins_and_undo_brings_the_live_settings_back(home, how):
    home.start_eqd(CONFIG)
    home.eqctl("set", 1, "gain", -5)
    home.config.write_text(CONFIG.replace("-1", "-2"))
    for _ in how.split():
        {"reload": lambda: home.eqctl("reload"), "SIGHUP": lambda: home.eqd.send_signal(signal.SIGHUP)}.get(
            how, lambda: restart(home)
        )()
    wait_until(lambda: home.ask("get", 1, "gain") == -2)
    home.eqctl("undo")
    assert home.ask("get", 1, "gain") == -5


@pytest.mark.parametrize("content", ["", "{", "[]", '{"version": 99}', '{"version": 1, "steps": [{"settings": "?"}]}'])
def test_an_unreadable_state_is_set_aside(home, content):
    (state := home.path / "state/eqd").mkdir()
    (state / "state.json").write_text(content)
    home.start_eqd(CONFIG)
    home.eqctl("adjust", 1, "gain", -1)
    (aside,) = state.glob("state.json.unreadable*")
    assert (aside.read_text(), home.ask("get", 1, "gain")) == (content, -2)
    assert aside.name in home.eqctl("status").stdout


def test_a_state_file_of_format_1_opens_whole(home):
    shutil.copytree(ROOT / "tests/stored/format-1", home.path, dirs_exist_ok=True)
    home.start_eqd()
    values, status = home.ask("get"), home.ask("status")
    assert [values[key] for key in ("1.gain", "2.bw", "preamp", "app.mpv.route")] == [4.5, 2, "auto", "voice"]
    assert (status["preset"], status["modified"], status["notes"]) == ("mine", False, [])
    assert [status[f"{part}_{key}"] for part in ("curve", "effects") for key in ("preset", "modified")] == [
        "mine",
        False,
    ] * 2
    assert home.ask("--bus", "voice", "get", "volume") == -3


def test_a_kill_during_writes_leaves_whole_files(home):
    for round_number in range(1, 6):
        daemon = home.start_eqd(CONFIG if round_number == 1 else None)
        assert home.ask("status")["notes"] == []
        with home.connect() as client, client.makefile() as replies:
            client.sendall(b"adjust 1 freq 1\nadjust 1 freq 1\nsave --force\n" * 300)
            confirmed = float(replies.readline())
            threading.Timer(0.013 * round_number, daemon.kill).start()
            try:
                for line in replies:
                    confirmed = float(line) if line[1:2].isdigit() else confirmed
            except ConnectionResetError:
                pass
        daemon.wait()
        state = json.loads((home.path / "state/eqd/state.json").read_text())
        assert any(f"freq = {confirmed + ahead:g}\n" in state["steps"][-1]["settings"] for ahead in (0, 1))
        assert home.config.read_text().endswith("\ngain = -1\n")


def test_a_full_disk_is_reported_and_loses_nothing(home):
    home.start_eqd(CONFIG, stdout=-3, stderr=-3)
    home.eqctl("set", 1, "gain", -5)
    state = (path := home.path / "state/eqd/state.json").read_text()
    resource.prlimit(home.eqd.pid, resource.RLIMIT_FSIZE, (10, -1))  # writes now stop short, as on a full disk
    assert "will not survive a restart" in home.eqctl("set", 1, "gain", -6).stderr
    assert "cannot write" in home.eqctl("save", check=False).stderr
    assert (path.read_text(), home.config.read_text(), home.ask("get", 1, "gain")) == (state, CONFIG, -6)
    assert [each.name for each in home.config.parent.iterdir()] == ["eq.conf"]
    resource.prlimit(home.eqd.pid, resource.RLIMIT_FSIZE, (-1, -1))
    restart(home)
    assert (home.ask("get", 1, "gain"), home.ask("status")["notes"]) == (-6, [])


def test_a_read_only_file_is_reported_and_left_alone(home):
    home.start_eqd(CONFIG)
    home.config.chmod(0o444)
    home.eqctl("set", 1, "gain", -5)
    assert "read-only" in home.eqctl("save", check=False).stderr
    restart(home)
    assert (home.config.read_text(), home.ask("get", 1, "gain")) == (CONFIG, -5)


def test_every_change_that_was_acknowledged_during_a_stop_is_kept(home):
    daemon, confirmed = home.start_eqd(CONFIG), 100
    with home.connect() as client, client.makefile() as replies, contextlib.suppress(ConnectionResetError):
        client.sendall(b"adjust 1 freq 1\n" * 2000)
        for line in replies:
            confirmed += line == "ok\n"
            if confirmed == 110:
                daemon.terminate()
    restart(home)
    assert home.ask("get", 1, "freq") >= confirmed >= 110


def test_an_effect_that_was_used_and_then_deleted_costs_no_setting(daemon):
    (effect := daemon.path / "data/eqd/effects/mine.py").parent.mkdir(parents=True)
    effect.write_text("import eqd\nEFFECT = eqd.Effect\n")
    for line in ("set 1 gain -5", "set effects mine", "set effects none"):
        daemon.eqctl(*line.split())
    effect.unlink()
    restart(daemon)
    assert daemon.ask("get", 1, "gain") == -5


def test_the_order_of_rules_is_saved_and_can_be_undone(home):
    def rules():
        return [key for key in home.ask("get") if key.startswith("app.")]

    home.start_eqd("[app mpv] ; films\nroute = main\n[app *]\nroute = bypass\n")
    home.eqctl("route", "mpv", "main")
    restart(home)
    home.eqctl("save")
    home.eqctl("reload")
    assert (rules(), "; films" in home.config.read_text()) == (["app.*.route", "app.mpv.route"], True)
    home.eqctl("undo")
    assert rules() == ["app.mpv.route", "app.*.route"]
