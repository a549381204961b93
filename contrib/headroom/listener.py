"""Headroom's socket: taking it only if it is free, and leaving only our own."""

import fcntl
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import eqd


def clear_stale(path: Path) -> None:
    if not os.path.lexists(path):
        return
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        with suppress(BlockingIOError):  # a server with a full backlog is still a server
            try:
                probe.connect(str(path))
            except (ConnectionRefusedError, FileNotFoundError):
                if not stat.S_ISSOCK(path.lstat().st_mode):
                    raise eqd.Refusal(f"{path} is not a socket; move it away", "CONFLICT") from None
                path.unlink()
                return
    raise eqd.Refusal(f"Headroom, or another bridge, is serving {path}; stop that first", "CONFLICT")


@contextmanager
def listening() -> Iterator[socket.socket]:
    path = eqd.folder("runtime").with_name("headroom") / "control.sock"
    with socket.socket(socket.AF_UNIX) as server:
        with ExitStack() as stack:
            path.parent.mkdir(mode=0o700, exist_ok=True)
            folder = os.open(path.parent, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)  # or two bridges that start together could both find it free
            clear_stale(path)
            path.parent.chmod(0o700)
            server.bind(str(path))
            path.chmod(0o600)
            server.listen()
            ours = path.stat()
        try:
            yield server
        finally:
            with suppress(FileNotFoundError):
                if os.path.samestat(ours, path.stat()):  # a Headroom that started later may have put its own there
                    path.unlink()
