"""Ways to give the daemon a command."""

import shlex

import pytest

SHELLS = pytest.mark.parametrize("shell", [["dash"], ["bash"], ["busybox", "sh"]], ids=["dash", "bash", "busybox"])


def exchange(client, data):
    """The lines of one reply."""
    client.sendall(data)
    lines, replies = [], client.makefile("rb", buffering=0)
    while not lines or lines[-1].startswith((" ", "event ")):
        lines.append(replies.readline().decode().removesuffix("\n"))
    return lines


def say(home, line):
    return home.eqctl(*shlex.split(line)).stdout.strip()
