"""Run eqd for as long as sway or i3 runs.

It waits all day, so it is a program of its own that imports nothing of eqd, and thus no numpy. Its argument is eqctl.
"""

import fcntl
import os
import select
import signal
import socket
import struct
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

LOGOUT_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
NO_DAEMON = 3  # eqctl's exit status


def open_window_manager() -> int:
    """A descriptor that becomes readable when its process ends, which a reload or a restart in place does not do."""
    for name in ("I3SOCK", "SWAYSOCK"):  # sway sets both, and i3 only the first
        with suppress(KeyError, OSError), socket.socket(socket.AF_UNIX) as connection:
            connection.connect(os.environ[name])
            credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
            pid, _uid, _gid = struct.unpack("iII", credentials)
            return os.pidfd_open(pid)
    sys.exit("eqctl: desktop session found no sway or i3 to follow; elsewhere, use eqctl start")


def open_logout_signals() -> int:
    """A descriptor that becomes readable at the first of them. logind sends two in a row."""
    readable, writable = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.set_wakeup_fd(writable)
    for number in LOGOUT_SIGNALS:
        signal.signal(number, lambda _number, _frame: None)
    return readable


def any_is_readable(descriptors: list[int], timeout_s: float | None) -> bool:
    readable, _, _ = select.select(descriptors, [], [], timeout_s)
    return bool(readable)


def exit_status(*command: str) -> int:
    return subprocess.run(command, capture_output=True).returncode


def is_left_to_systemd() -> bool:
    with suppress(FileNotFoundError):
        return exit_status("systemctl", "--user", "is-enabled", "eqd") == 0
    return False


def run_until_logout(eqctl: str, window_manager: int) -> int:
    logout = [window_manager, open_logout_signals()]
    status = subprocess.run([eqctl, "start"]).returncode
    if status and not any_is_readable(logout, timeout_s=0):
        return status
    any_is_readable(logout, timeout_s=None)
    for number in LOGOUT_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # which the commands below inherit
    if not is_left_to_systemd():
        exit_status(eqctl, "stop")
    return 0


def main(eqctl: str) -> int:
    window_manager = open_window_manager()
    runtime = Path(os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.getuid()}")
    with (runtime / "eqd-session.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # a second login waits here, and starts eqd again when the first has ended it
        if any_is_readable([window_manager], timeout_s=0) or is_left_to_systemd():
            return 0
        if exit_status(eqctl, "version") != NO_DAEMON:
            return 0
        return run_until_logout(eqctl, window_manager)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
