"""What hosts of other people's code share: a child process to try that code in, and a class for each plugin."""

from __future__ import annotations

import faulthandler
import os
import resource
import signal
from collections.abc import Callable, Mapping, Sequence
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeVar

import eqd
from eqd import Effect, Param, Refusal

Item = TypeVar("Item")
Result = TypeVar("Result")


class FileVersion(NamedTuple):
    """A key for what is known of a file, which changes when the file does."""

    path: Path
    changed_ns: int

    @classmethod
    def of(cls, path: Path) -> FileVersion:
        return cls(path, path.stat().st_ctime_ns if path.exists() else 0)


class Plugin(Effect):
    """A host. Each plugin is a subclass that is made at run time, so its instances are pickled as the host's."""

    NAME: ClassVar[str]

    @classmethod
    def subclass(cls, name: str, summary: str, params: Mapping[str, Param]) -> type[Effect]:
        return type(name, (cls,), {"NAME": name, "__doc__": summary, "PARAMS": params})

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (type(self).__base__,), vars(self)


def apart(work: Callable[[Item], Result], item: Item, patience_s: float) -> Result:
    """work(item) from a child process. If that raises, crashes or hangs, it is refused."""
    (result,) = each_apart(work, [item], patience_s)
    if isinstance(result, Refusal):
        raise result
    return result


def each_apart(work: Callable[[Item], Result], items: Sequence[Item], patience_s: float) -> list[Result | Refusal]:
    """The result for each item, or why there is none. One child serves for as long as it lives."""
    results: list[Result | Refusal] = []
    while (first := len(results)) < len(items):
        ours, theirs = Pipe(duplex=False)
        if not (child := os.fork()):
            answer_and_exit(work, items[first:], theirs)
        theirs.close()
        try:
            while len(results) < len(items) and ours.poll(patience_s):
                results.append(ours.recv())
            died = False
        except (EOFError, OSError):
            died = True
        finally:
            ours.close()
            os.kill(child, signal.SIGKILL)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if died and len(results) == first:  # a later item gets a fresh child first: an earlier one may be at fault
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            results.append(Refusal(f"it crashed when it was tried ({cause})"))
        elif not died and len(results) < len(items):
            results.append(Refusal(f"it hung for {patience_s:g} s when it was tried"))
    return results


def answer_and_exit(work: Callable[[Item], Result], items: Sequence[Item], pipe: Connection) -> NoReturn:
    try:
        eqd.die_with_parent(signal.SIGKILL)
        signal.set_wakeup_fd(-1)  # or the parent would take our signals for its own
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.dup2(2, 1)  # what a plugin prints is not the output of a tool
        for item in items:
            try:
                pipe.send(work(item))
            except (Exception, SystemExit) as error:
                pipe.send(Refusal(str(error) if isinstance(error, Refusal | OSError) else repr(error)))
    finally:
        os._exit(0)
