"""Serve version 1 of Headroom's control protocol, so that panels written for Headroom work with eqd."""

import argparse

from eqd import Param

PARAMS = {
    f"queue_{topic}": Param(64.0, f"{topic} events that may wait for a slow client", 1, 4096)
    for topic in ("meters", "profile", "routing", "daemon")
}


def main(argv: list[str]) -> int:
    epilog = "It runs until it or eqd is stopped. With helpers = headroom in eq.conf, eqd starts it."
    argparse.ArgumentParser(prog="eqctl headroom", description=__doc__, epilog=epilog).parse_args(argv)
    from .bridge import serve  # the daemon imports this file too, and needs only PARAMS

    return serve()
