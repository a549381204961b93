"""Learning that the daemon has started, without polling for it."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager

import eqd

RETRY_DELAYS_S = (0.02, 0.1, 0.5, 2.0)  # a socket's file appears before it listens, but a killed daemon's never will
IN_ATTRIB = 0x4
IN_CREATE = 0x100


@contextmanager
def watch_for_socket() -> Iterator[int]:
    """A descriptor that becomes readable when the daemon's folder, or a file in it, appears."""
    libc = ctypes.CDLL(None, use_errno=True)
    runtime = eqd.folder("runtime")
    fd = libc.inotify_init1(os.O_CLOEXEC)
    if fd < 0 or libc.inotify_add_watch(fd, bytes(runtime.parent), IN_CREATE) < 0:
        raise eqd.Refusal(
            f"cannot watch {runtime.parent} for eqd: {os.strerror(ctypes.get_errno())}; "
            "check XDG_RUNTIME_DIR and the limits in /proc/sys/fs/inotify"
        )
    libc.inotify_add_watch(fd, bytes(runtime), IN_CREATE | IN_ATTRIB)  # if it is not there, the first watch will tell
    try:
        yield fd
    finally:
        os.close(fd)
