"""eqctl, the socket and the FIFO; and starting and stopping."""

import contextlib
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest
from sandbox import PATIENCE_S, ROOT, wait_until
from talk import SHELLS, exchange


@SHELLS
def test_arguments_stay_text(daemon, shell):
    for text in ["a  b", 'it\'s "so"', "$(touch hit) `touch hit` $HOME", "x\nstop\n", "-n \\n %s ; # é *", "ok"]:
        daemon.run(*shell, ROOT / "eqctl", "route", text, "bypass")
        assert json.loads(daemon.run(*shell, ROOT / "eqctl", "--json", "get").stdout)[f"app.{text}.route"] == "bypass"
    assert not list(daemon.path.rglob("hit"))
    assert "app.x\\nstop\\n.route = bypass" in daemon.eqctl("get").stdout.splitlines()


@SHELLS
def test_fifty_at_once_each_get_their_own_reply(daemon, shell):
    calls = [daemon.spawn(*shell, ROOT / "eqctl", "adjust", 1, "freq", 1) for _ in range(50)]
    assert [call.wait() for call in calls] == [0] * 50
    assert sorted(int(call.log.read_text()) for call in calls) == list(range(106, 156))
    assert not list(daemon.runtime.glob("call.*"))


def test_changes_made_in_a_fork_and_in_the_daemon_do_not_lose_each_other(daemon):
    calls = [
        daemon.spawn(ROOT / "eqctl", *words.split()) for _ in range(10) for words in ("add peak 99", "adjust 1 freq 1")
    ]
    assert [call.wait() for call in calls] == [0] * 20
    assert (len(daemon.ask("bands")), daemon.ask("get", 1, "freq")) == (20, 115)


def test_daemon_commands_need_no_python_socat_or_nc(daemon):
    (tools := daemon.path / "bin").mkdir()
    for name in ("mkfifo", "sleep", "rm"):
        (tools / name).symlink_to(shutil.which(name))
    assert (
        daemon.eqctl(
            "get", 1, "freq", env={"PATH": str(tools), "XDG_RUNTIME_DIR": daemon.env["XDG_RUNTIME_DIR"]}
        ).stdout
        == "105\n"
    )


@SHELLS
def test_eqctl_exits_3_when_the_daemon_is_absent_frozen_or_killed(home, shell):
    def status_of(*words):
        done = home.run(*shell, ROOT / "eqctl", *words, check=False, timeout=20)
        assert "eqctl " in done.stderr
        return done.returncode

    assert status_of("status") == 3
    daemon = home.start_eqd()
    daemon.send_signal(signal.SIGSTOP)
    with open(os.open(home.runtime / "control.fifo", os.O_WRONLY | os.O_NONBLOCK), "wb", buffering=0) as fifo:
        while shell == ["dash"] and fifo.write(b" " * 4095 + b"\n"):  # even with the FIFO full
            pass
    assert status_of("set", "volume", -9) == 3
    daemon.send_signal(signal.SIGCONT)
    assert home.ask("get", "volume") == 0, "a command that was given up on must not run later"
    daemon.kill()
    daemon.wait()
    assert status_of("status") == 3
    assert not list(home.runtime.glob("call.*"))


def test_the_wire(daemon):
    with daemon.connect() as client:
        assert exchange(client, b"get 1 freq\r\n") == [" 105", "ok"]
        assert exchange(client, b"--json get '1' \"type\"\n") == [' "lowshelf"', "ok"]
        for line, start in [
            (b"dance", "UNKNOWN_OP"),
            (b"get 12 q", "NOT_FOUND"),
            (b"get 'q", "INVALID_ARGS"),
            (b"\xff", "INVALID_ARGS"),
            (b"redo", "CONFLICT"),
            (b"x" * 300_000, "INVALID_ARGS the line is over"),
        ]:
            assert exchange(client, line + b"\n")[0].startswith(f"error {start} ")
        assert exchange(client, b"version\n")[-1] == "ok"


def test_the_fifo_takes_lines_and_logs_what_it_refuses(daemon):
    for text in ("set 1 gain 1\nset 2 gain 2\n", "set 1 gain loud\n", "x" * 100_000 + "\n", "set 3 gain 3"):
        (daemon.runtime / "control.fifo").write_text(text)
    wait_until(lambda: [daemon.ask("get", band, "gain") for band in (1, 2, 3)] == [1, 2, 3])
    assert "'loud' is not a number" in daemon.eqd.log.read_text()
    assert "over 64 KiB" in daemon.eqd.log.read_text()


def test_a_flood_of_connections_is_turned_away_and_eqctl_still_works(daemon):
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(daemon.connect()) for _ in range(300)]
        assert clients[-1].recv(100).startswith(b"error BUSY")
        assert exchange(clients[0], b"get mute\n") == [" off", "ok"]
        assert daemon.ask("get", "mute") is False
    wait_until(lambda: len(os.listdir(f"/proc/{daemon.eqd.pid}/fd")) < 40, "the connections to be closed")


def test_only_the_owner_can_reach_it(home):
    home.runtime.mkdir(mode=0o755)
    home.start_eqd(umask=0)
    modes = [(home.runtime / name).stat().st_mode & 0o777 for name in ("", "control.sock", "control.fifo")]
    assert modes == [0o700, 0o600, 0o600]


def test_a_second_daemon_is_refused(daemon):
    done = daemon.run(sys.executable, ROOT / "eqd.py", check=False)
    assert (done.returncode, done.stderr) == (1, f"eqd: eqd is already running, as process {daemon.eqd.pid}\n")
    assert daemon.ask("status")["pid"] == int((daemon.runtime / "eqd.pid").read_text()) == daemon.eqd.pid


@pytest.mark.parametrize("how", ["stop", signal.SIGTERM, signal.SIGINT])
def test_stopping_leaves_nothing_behind(daemon, how):
    audio = wait_until(daemon.child)
    daemon.eqctl("stop") if how == "stop" else daemon.eqd.send_signal(how)
    assert daemon.eqd.wait() == 0
    assert not daemon.runtime.exists()
    assert not Path(f"/proc/{audio}").exists()


@SHELLS
def test_start_and_restart_detach_and_return_when_ready(home, shell):
    (config := home.path / "my own.conf").write_text("[eq]\nvolume = -4\n")
    home.run(*shell, ROOT / "eqctl", "start", "--config", config.name)
    first = home.ask("status")["pid"]
    assert os.getsid(first) == first
    assert "already running" in home.eqctl("start").stderr
    home.run(*shell, ROOT / "eqctl", "restart", cwd="/")
    assert (home.ask("status")["pid"] != first, home.ask("get", "volume")) == (True, -4)
    config.write_text("[eq]\nvolume = loud\n")
    assert "own.conf:2:" in home.eqctl("restart", check=False).stderr
    home.eqctl("stop")
    assert "own.conf:2:" in home.eqctl("start", "--config", config).stderr  # on the last good settings
    home.eqctl("stop")
    assert home.eqctl("start", "--config", "mistyped.conf", check=False).returncode == 1
    shutil.rmtree(home.path / "state")
    done = home.eqctl("start", "--config", config, check=False)
    assert (done.returncode, "own.conf:2:" in done.stderr) == (1, True)


def test_restart_replaces_a_frozen_daemon(daemon):
    daemon.eqd.send_signal(signal.SIGSTOP)
    assert daemon.eqctl("start", check=False).returncode == 3
    daemon.eqctl("restart")
    assert daemon.eqd.wait() == -signal.SIGKILL
    assert daemon.ask("status")["pid"] != daemon.eqd.pid


def test_restart_on_the_wire_keeps_the_process(daemon):
    audio = wait_until(daemon.child)
    with daemon.connect() as client:
        assert exchange(client, b"restart\n") == ["ok"]
    wait_until(lambda: daemon.child() not in (None, audio) and daemon.eqctl("version", check=False).returncode == 0)
    assert daemon.ask("status")["pid"] == daemon.eqd.pid


def test_restart_under_systemd_keeps_the_process(home):
    home.start_eqd(env=home.env | {"NOTIFY_SOCKET": str(home.path / "notify")})
    audio = wait_until(home.child)
    home.eqctl("restart")
    assert (home.ask("status")["pid"], home.child() != audio) == (home.eqd.pid, True)


@pytest.mark.parametrize("frozen", [False, True])
def test_replace_takes_the_place_of_a_running_daemon(daemon, frozen):
    old = daemon.eqd
    daemon.eqctl("set", "preamp", -4)
    if frozen:
        old.send_signal(signal.SIGSTOP)
    daemon.start_eqd(None, "--replace")
    assert old.wait(PATIENCE_S) == (-signal.SIGKILL if frozen else 0)
    assert (daemon.ask("status")["pid"], daemon.ask("get", "preamp")) == (daemon.eqd.pid, -4)
