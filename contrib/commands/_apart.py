"""Slow or risky work, done in a fork so that it cannot hold up or harm the daemon."""

import asyncio
import os
import pickle
import signal
import socket
from collections.abc import Callable
from typing import NoReturn, TypeVar

import eqd

Result = TypeVar("Result")
PATIENCE_S = 60
MAX_AT_ONCE = 4
running: set[int] = set()


def work_and_exit(work: Callable[[], object], parent: socket.socket) -> NoReturn:
    try:
        eqd.die_with_parent(signal.SIGKILL)
        signal.set_wakeup_fd(-1)  # or the daemon would take our signals for its own
        try:
            parent.sendall(pickle.dumps((work(), None)))
        except eqd.Refusal as error:
            parent.sendall(pickle.dumps((None, (str(error), error.code))))
        except Exception:
            eqd.log.exception("a command failed")
    finally:
        os._exit(0)


async def apart(work: Callable[[], Result]) -> Result:
    if len(running) >= MAX_AT_ONCE:
        raise eqd.Refusal(f"{MAX_AT_ONCE} slow commands are running already; try again", "BUSY")
    ours, theirs = socket.socketpair()
    if not (child := os.fork()):
        work_and_exit(work, theirs)
    theirs.close()
    running.add(child)
    reader, writer = await asyncio.open_connection(sock=ours)
    try:
        result: Result
        result, refusal = pickle.loads(await asyncio.wait_for(reader.read(), PATIENCE_S))
    except (TimeoutError, EOFError):
        raise eqd.Refusal("the command failed or took too long; see eqd's log", "INTERNAL") from None
    finally:
        writer.close()
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        running.remove(child)
    if refusal:
        raise eqd.Refusal(*refusal)
    return result
