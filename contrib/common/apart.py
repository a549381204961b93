"""Slow or risky work, done in a fork so that it cannot hold up or harm the process that asks."""

import asyncio
import faulthandler
import os
import pickle
import resource
import select
import signal
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Generic, NoReturn, TypeVar

import eqd
from eqd import Refusal

Item = TypeVar("Item")
Result = TypeVar("Result")

SIZE_BYTES = 8  # of the number before each answer
COMMAND_PATIENCE_S = 60
MAX_COMMANDS = 4  # at once
COMMAND_FAILED = "the command failed or took too long; see eqd's log"


class Fork(Generic[Result]):
    """A child that does these jobs in turn, and answers each with its result or a refusal."""

    def __init__(self, jobs: Sequence[Callable[[], Result]]) -> None:
        self.line, theirs = socket.socketpair()
        with theirs:
            self.pid = os.fork()
            if not self.pid:
                answer_and_exit(jobs, theirs)

    def read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self.line.recv(size - len(data), socket.MSG_WAITALL)):
                raise EOFError
            data += more
        return data

    def answer(self) -> Result | Refusal:
        """The next one, once `line` is readable. Raises EOFError if the child has died."""
        answer: Result | Refusal = pickle.loads(self.read(int.from_bytes(self.read(SIZE_BYTES))))
        return answer

    def end(self) -> str:
        """End the child, and say what it had died of."""
        self.line.close()
        os.kill(self.pid, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return str(signal.strsignal(-status)) if status < 0 else f"exit status {status}"


def answer_and_exit(jobs: Sequence[Callable[[], object]], parent: socket.socket) -> NoReturn:
    try:
        eqd.die_with_parent(signal.SIGKILL)
        signal.set_wakeup_fd(-1)  # or the parent would take our signals for its own
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.dup2(2, 1)  # what a plugin prints is not the output of a tool
        for job in jobs:
            try:
                answer = pickle.dumps(job())
            except Refusal as refusal:
                answer = pickle.dumps(Refusal(str(refusal), refusal.code))
            except (Exception, SystemExit) as error:
                answer = pickle.dumps(Refusal(str(error) if isinstance(error, OSError) else repr(error)))
            parent.sendall(len(answer).to_bytes(SIZE_BYTES) + answer)
    finally:
        os._exit(0)


def each_apart(work: Callable[[Item], Result], items: Sequence[Item], patience_s: float) -> list[Result | Refusal]:
    """The result for each item, or why there is none. One child serves for as long as it lives."""
    results: list[Result | Refusal] = []
    while len(results) < len(items):
        first = len(results)
        fork = Fork([partial(work, item) for item in items[first:]])
        died = False
        try:
            while len(results) < len(items) and select.select([fork.line], [], [], patience_s)[0]:
                results.append(fork.answer())
        except (EOFError, OSError):
            died = True
        finally:
            cause = fork.end()
        if died and len(results) == first:  # a later item gets a fresh child first: an earlier one may be at fault
            results.append(Refusal(f"it crashed when it was tried ({cause})"))
        elif not died and len(results) < len(items):
            results.append(Refusal(f"it hung for {patience_s:g} s when it was tried"))
    return results


def one_apart(work: Callable[[Item], Result], item: Item, patience_s: float) -> Result:
    """work(item) from a child. If that raises, crashes or hangs, it is refused."""
    (result,) = each_apart(work, [item], patience_s)
    if isinstance(result, Refusal):
        raise result
    return result


def logging_bugs(work: Callable[[], Result]) -> Result:
    try:
        return work()
    except Refusal:
        raise
    except Exception:
        eqd.log.exception("a command failed")
        raise Refusal(COMMAND_FAILED, "INTERNAL") from None


COMMAND_FORKS: set[int] = set()


async def apart(work: Callable[[], Result]) -> Result:
    """For a command: work() from a child, while the daemon goes on."""
    if len(COMMAND_FORKS) >= MAX_COMMANDS:
        raise Refusal(f"{MAX_COMMANDS} slow commands are running already; try again", "BUSY")
    fork = Fork([partial(logging_bugs, work)])
    COMMAND_FORKS.add(fork.pid)
    loop = asyncio.get_running_loop()
    answered = asyncio.Event()
    loop.add_reader(fork.line, answered.set)
    result: Result | Refusal = Refusal(COMMAND_FAILED, "INTERNAL")
    try:
        with suppress(TimeoutError, EOFError):
            await asyncio.wait_for(answered.wait(), COMMAND_PATIENCE_S)
            result = fork.answer()
    finally:
        loop.remove_reader(fork.line)
        fork.end()
        COMMAND_FORKS.remove(fork.pid)
    if isinstance(result, Refusal):
        raise result
    return result
