"""The options of eqd and its tools, read from their --help, for the man pages and the completions."""

import io
import os
import sys
from contextlib import redirect_stdout, suppress
from typing import NamedTuple

import eqd

from ..common.programs import load_tool


class Argument(NamedTuple):
    """An entry of argparse's help, as in ("--bus NAME", "show this bus")."""

    form: str
    meaning: str = ""


def option_help(tool: str = "") -> str:
    """What a tool, or else eqd itself, prints for --help. The parsers live inside each main(), so that is called."""
    argv = sys.argv
    environ = dict(os.environ)
    sys.argv = ["eqd", "--help"]
    os.environ |= {"COLUMNS": "9999", "PYTHON_COLORS": "0"}  # neither wrapped nor coloured
    try:
        with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
            if tool:
                load_tool(tool).main(["--help"])
            else:
                eqd.parse_arguments()
    finally:
        sys.argv = argv
        os.environ.clear()
        os.environ |= environ
    return printed.getvalue()


def arguments(help_text: str) -> list[Argument]:
    entries: list[Argument] = []
    lists = [part for part in help_text.split("\n\n") if part.startswith(("positional arguments:", "options:"))]
    for line in "\n".join(lists).splitlines():
        if line.startswith("   "):
            form, meaning = entries[-1]
            entries[-1] = Argument(form, f"{meaning} {line.strip()}".strip())
        elif line.startswith("  "):
            form, _, meaning = line.strip().partition("  ")
            entries.append(Argument(form, meaning.strip()))
    return entries
