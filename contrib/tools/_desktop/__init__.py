"""The man pages and the completions are made from eqd's own tables. Here is what both read."""

import io
import os
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout, suppress

import eqd

from ...effects import find_effect
from .. import load_tool


def option_help(tool: str = "") -> str:
    """What a tool, or else eqd itself, prints for --help. The parsers live inside each main(), so that is called."""
    argv, environ = sys.argv, dict(os.environ)
    sys.argv = ["eqd", "--help"]
    os.environ |= {"COLUMNS": "9999", "PYTHON_COLORS": "0"}  # neither wrapped nor coloured
    try:
        with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
            load_tool(tool).main(["--help"]) if tool else eqd.main()
    finally:
        sys.argv = argv
        os.environ.clear()
        os.environ |= environ
    return printed.getvalue()


def arguments(help_text: str) -> list[tuple[str, str]]:
    """The entries of argparse's help, as in ("--bus NAME", "show this bus")."""
    entries: list[tuple[str, str]] = []
    lists = [part for part in help_text.split("\n\n") if part.startswith(("positional arguments:", "options:"))]
    for line in "\n".join(lists).splitlines():
        if line.startswith("   "):
            entries[-1] = entries[-1][0], f"{entries[-1][1]} {line.strip()}".strip()
        elif line.startswith("  "):
            form, _, meaning = line.strip().partition("  ")
            entries.append((form, meaning.strip()))
    return entries


def first_line(documented: object) -> str:
    return (documented.__doc__ or "").strip().partition("\n")[0]


def effects_among(files: Iterable[str]) -> dict[str, type[eqd.Effect]]:
    """A file that hosts plugins is no effect itself, and one that does not load is for eqctl effects to report."""
    found = {}
    for name in files:
        with suppress(eqd.Refusal):
            found[name] = find_effect(name)
    return found
