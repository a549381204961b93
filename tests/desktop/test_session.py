"""An eqd that the window manager's config started ends at logout, and no other does. tests/vm has a real systemd."""

import fcntl
import signal
from pathlib import Path

import pytest
from sandbox import PATIENCE_S, wait_until
from window_managers import WindowManager, add_program

BOTH = pytest.mark.parametrize("name", ["i3", "sway"])


def daemon_pid(home):
    return home.ask("status")["pid"] if home.eqctl("version", check=False).returncode == 0 else None


def log_in(home, name, prefix):
    manager = WindowManager(home, name, prefix)
    return manager, wait_until(lambda: daemon_pid(home), "the snippet to start eqd")


def session_is_over(home):
    with (home.runtime.parent / "eqd-session.lock").open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True


def start_session(home, manager):
    """As the snippet does, but as our child."""
    return home.spawn("eqctl", "desktop", "session", env=manager.env)


def start_bare(home, name, prefix):
    """A window manager whose own eqctl does nothing."""
    path = home.env["PATH"]
    add_program(home, "eqctl", "")
    manager = WindowManager(home, name, prefix)
    home.env["PATH"] = manager.env["PATH"] = path
    return manager


@BOTH
def test_eqd_outlasts_a_reload_and_a_restart_and_ends_at_logout(home, installed, name):
    manager, pid = log_in(home, name, installed)
    for command in {"i3": ["reload", "restart"], "sway": ["reload"]}[name]:
        manager.tell(command)
        manager.wait_for_answer()
        manager.press("super+equal", lambda: manager.mode() == "EQ")
        manager.press("Escape", lambda: manager.mode() == "default")
        assert (daemon_pid(home), session_is_over(home)) == (pid, False)
    manager.tell("exit")
    wait_until(lambda: session_is_over(home))
    assert daemon_pid(home) is None


@BOTH
def test_eqd_ends_when_the_window_manager_crashes(home, installed, name):
    manager, _ = log_in(home, name, installed)
    manager.process.kill()
    wait_until(lambda: session_is_over(home))
    assert daemon_pid(home) is None


def test_eqd_ends_when_logout_signals_the_sessions_processes(home, installed):
    session = start_session(home, start_bare(home, "i3", installed))
    wait_until(lambda: daemon_pid(home))
    for number in (signal.SIGSTOP, signal.SIGTERM, signal.SIGHUP, signal.SIGCONT):  # so that both come at once
        session.send_signal(number)
    assert session.wait(PATIENCE_S) == 0
    assert daemon_pid(home) is None


def test_an_eqd_that_ran_before_is_left_alone(daemon, installed):
    assert start_session(daemon, start_bare(daemon, "i3", installed)).wait(PATIENCE_S) == 0
    assert daemon_pid(daemon) == daemon.eqd.pid


def test_an_enabled_unit_is_left_to_systemd(home, installed):
    add_program(home, "systemctl", '[ "$*" = "--user is-enabled eqd" ]')
    manager = WindowManager(home, "i3", installed)
    assert start_session(home, manager).wait(PATIENCE_S) == 0
    assert daemon_pid(home) is None


def test_a_second_login_keeps_its_sound_when_the_first_ends(home, installed):
    first, pid = log_in(home, "i3", installed)
    second = WindowManager(home, "sway", installed)
    first.tell("exit")
    wait_until(lambda: (home.runtime / "control.fifo").exists() and not Path(f"/proc/{pid}/fd/0").exists())
    assert wait_until(lambda: daemon_pid(home)) != pid
    second.tell("exit")
    wait_until(lambda: session_is_over(home))
    assert daemon_pid(home) is None


def test_a_session_is_refused_outside_a_window_manager(home, installed):
    env = {name: value for name, value in home.env.items() if name not in ("I3SOCK", "SWAYSOCK")}
    done = home.run("eqctl", "desktop", "session", env=env, check=False)
    assert (done.returncode, "eqctl start" in done.stderr, daemon_pid(home)) == (1, True, None)
