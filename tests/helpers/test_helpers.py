"""Helpers named in [eqd] helpers start, restart and stop with the daemon."""

import os
import select
import signal

import pytest
from panel import Panel, socket_path
from sandbox import wait_until

HELPERS = ("headroom", "leveller")
CONFIG = f"[eqd]\nhelpers = {' '.join(HELPERS)}\n"


def working_helpers(home):
    """By name, once both answer: a descriptor of each process, which unlike a pid can never come to mean another."""
    with Panel(home) as panel:
        assert panel.call("status")["per_app"]
    assert home.ask("leveller") == []
    return {name: os.pidfd_open(home.child(name)) for name in HELPERS}


def has_ended(process):
    return bool(select.select([process], [], [], 0)[0])


def test_helpers_follow_the_setting_and_come_back_after_a_crash(daemon):
    assert [daemon.child(name) for name in HELPERS] == [None, None]
    daemon.eqctl("set", "helpers", *HELPERS)
    for process in working_helpers(daemon).values():
        signal.pidfd_send_signal(process, signal.SIGKILL)
        wait_until(lambda process=process: has_ended(process))
    helpers = working_helpers(daemon)
    daemon.eqctl("set", "helpers", "leveller")
    wait_until(lambda: has_ended(helpers["headroom"]))
    assert not has_ended(helpers["leveller"]) and not socket_path(daemon).exists()


def test_helpers_restart_and_stop_with_the_daemon(home):
    home.start_eqd(CONFIG)
    for command in ("restart", "stop"):
        helpers = working_helpers(home)
        with home.connect() as client:  # so that the daemon restarts in place, and stays this test's child
            client.sendall(f"{command}\n".encode())
            assert client.recv(100) == b"ok\n"
        assert all(map(has_ended, helpers.values()))
    assert home.eqd.wait(20) == 0
    assert not socket_path(home).exists() and not home.runtime.exists()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_helpers_do_not_outlive_a_daemon_that_is_killed(home, number):
    home.start_eqd(CONFIG)
    helpers = working_helpers(home)
    home.eqd.send_signal(number)
    wait_until(lambda: all(map(has_ended, helpers.values())), "the helpers to end")
    assert not socket_path(home).exists() and not (home.runtime / "leveller.sock").exists()
