"""eqctl bar: a line for a status bar on each change. Between changes it sleeps, whether or not a daemon runs."""

import argparse
import os
import re

import eqd

from .follow import look_once, views
from .styles import STYLES
from .view import FIELDS


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="eqctl bar", description="Print a line for a status bar on each change.")
    parser.add_argument("style", nargs="?", choices=STYLES, help="the bar that reads the lines (default: plain)")
    parser.add_argument(
        "--text",
        default="EQ {summary}",
        metavar="TEMPLATE",
        help=f"what to show, with any of {', '.join(f'{{{name}}}' for name in FIELDS)} (default: %(default)s)",
    )
    parser.add_argument("--once", action="store_true", help="print one line and exit")
    parser.add_argument("--bus", default="main", type=str.lower, metavar="NAME", help="show this bus")
    parser.add_argument("--json", action="store_true", help="the same as waybar")
    args = parser.parse_args(argv)
    if args.json and args.style not in (None, "waybar"):
        parser.error(f"--json means waybar's format, so it cannot go with {args.style}")
    for name in re.findall(r"\{(\w+)\}", args.text):
        if name not in FIELDS:
            parser.error(f"there is no field {{{name}}}; {eqd.suggest(name, FIELDS)}")
    return args


def main(argv: list[str]) -> int:
    args = parse_arguments(argv)
    style = STYLES["waybar" if args.json else args.style or "plain"]
    to_show = [look_once(args.bus)] if args.once else views(args.bus)
    for view in to_show:
        os.write(1, f"{style(view, view.text(args.text))}\n".encode())  # bars read UTF-8, whatever the locale
    return 0
