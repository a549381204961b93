"""Running eqctl itself, for what the socket cannot do: starting the daemon, and the tools."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import eqd

MAX_OUTPUT_BYTES = 1 << 18  # of an endless command, the end is kept


def find_eqctl() -> str:
    """The one that belongs to this eqd comes before any on the PATH."""
    own = [eqd.SELF.parent, Path(sys.argv[0]).resolve().parent, Path(sys.executable).parent]
    if found := shutil.which("eqctl", path=os.pathsep.join([*map(str, own), *os.get_exec_path()])):
        return found
    raise eqd.Refusal(f"eqctl is neither in {own[0]} nor on the PATH", "NOT_FOUND")


class Job:
    """One run of eqctl, away from our terminal, whose output is collected."""

    def __init__(self, words: Sequence[str], more_env: Mapping[str, str] | None = None) -> None:
        env = {"EQD_PYTHON": sys.executable, **os.environ, "PYTHONUNBUFFERED": "1", **(more_env or {})}
        self.fd, theirs = os.pipe()
        self.output = b""
        self.ended = False
        try:
            self.process = subprocess.Popen(
                [find_eqctl(), *words],
                stdin=subprocess.DEVNULL,
                stdout=theirs,
                stderr=theirs,
                env=env,
                start_new_session=True,
            )
        except BaseException:
            os.close(self.fd)
            raise
        finally:
            os.close(theirs)

    def read(self, *, wait: bool = False) -> bool:
        """Take what it has printed; true if there was news."""
        os.set_blocking(self.fd, wait)
        try:
            chunk = os.read(self.fd, 65536)
        except BlockingIOError:
            return False
        self.output = (self.output + chunk)[-MAX_OUTPUT_BYTES:]
        if not chunk:
            self.process.wait()
            self.stop()
        return True

    def lines(self) -> list[str]:
        return self.output.decode(errors="replace").expandtabs().splitlines()

    def stop(self) -> None:
        """A daemon that it started has a session of its own, and stays."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
        if not self.ended:
            os.close(self.fd)
        self.ended = True


def start_daemon() -> None:
    job = Job(["start"])
    while not job.ended:
        job.read(wait=True)
    if job.process.returncode:
        raise eqd.Refusal("; ".join(line.removeprefix("eqctl: ") for line in job.lines()))
