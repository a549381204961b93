"""eqctl tui: the terminal interface. docs/tui.md describes it."""

import argparse
import sys

import eqd

from ..client import Client, NoDaemon
from .app import App
from .jobs import start_daemon
from .session import Session
from .terminal import open_terminal


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="eqctl tui", description="The terminal interface. In it, ? lists the keys.")
    parser.add_argument("--bus", default="main", type=str.lower, metavar="NAME", help="the bus to edit first")
    parser.add_argument("--ascii", action="store_true", help="draw with ASCII only, for a font without braille")
    args = parser.parse_args(argv)
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise eqd.Refusal("tui needs a terminal; in a script, use eqctl bands, plot or meters")
    try:
        client = Client()
    except NoDaemon:
        start_daemon()
        client = Client()
    with client:
        client.ask("--bus", args.bus, "version")  # a wrong name is refused while the message can still be seen
    with open_terminal(args.ascii) as terminal:
        App(terminal, Session(args.bus)).run()
    return 0
