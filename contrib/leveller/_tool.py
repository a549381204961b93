"""Per-app levelling: a helper that turns loud applications down, and eqctl leveller, which asks it what it does."""

import argparse
import json
import os

import eqd
from eqd import Param

from ..client import Client
from .remote import ask_leveller
from .volume import MAX_CUT_DB, STEP_DB

PARAMS = {
    "apps": Param((), "patterns of the applications to level; * is all of them", commas=True),
    "ignore": Param((), "patterns of applications to leave alone, though apps matches them", commas=True),
    "mode": Param(
        "ceiling",
        "what a volume that you set does: it is a ceiling, or levelling stops until reset",
        words=("ceiling", "strict"),
    ),
    "peak": Param(-6.0, "turn down when peaks pass this", -40, 0, "dB"),
    "rms": Param(-20.0, "turn down when the RMS level passes this", -60, 0, "dB"),
    "max_cut": Param(MAX_CUT_DB, "never turn down further than this", STEP_DB, MAX_CUT_DB, "dB"),
    "hold": Param(2.0, "how long a cut stays after the loud part", 0, 60, "s"),
    "release": Param(3.0, "how fast the volume then comes back", 0.1, 100, "dB/s"),
}


def main(argv: list[str]) -> int:
    if not argv and "EQD_PARENT" in os.environ:
        from .service import serve  # the daemon imports this file too, and needs only PARAMS

        return serve()
    parser = argparse.ArgumentParser(prog="eqctl leveller", description="Show or reset per-app levelling.")
    parser.add_argument(
        "action",
        nargs="?",
        default="list",
        choices=("list", "reset"),
        help="list the levelled streams, or make the leveller forget the volumes that you set",
    )
    parser.add_argument("app", nargs="?", default="*", metavar="APP|ID", help="a pattern or a stream's id; default all")
    parser.add_argument("--json", action="store_true", help="print one line of JSON")
    args = parser.parse_intermixed_args(argv)
    with Client() as daemon:
        if "leveller" not in daemon.ask("get", "helpers"):
            raise eqd.Refusal("the leveller is off; add it to helpers, as in eqctl set helpers leveller")
    reply = eqd.tabulate(ask_leveller(args.action, args.app, patience_s=4))
    lines = [json.dumps(reply.data)] if args.json else reply.lines
    for line in lines:
        print(eqd.printable(line))
    return 0
