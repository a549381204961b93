"""Help as people read it, within 80 columns."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

import eqd

from .options import arguments, option_help
from .rows import GROUPS, tool_usages

WIDTH = 80
SUMMARY_COLUMN = 28
EXAMPLES = {
    "eqctl set 1 gain 6": "more bass: band 1 is a low shelf",
    "eqctl set preamp auto": "so that a boost cannot clip",
    "eqctl preset rock": "switch to a preset; preset list has them all",
    "eqctl load FILE": "play a curve from AutoEq or another program",
    "eqctl undo": "take the last change back",
}
OPTIONS = {
    "--json": "print the reply as JSON",
    "--bus NAME": "act on that bus in place of the main chain",
    "--help": "explain the command, with its options or keys, and do nothing",
    "--": "what follows is no option",
}

Row = Mapping[str, str]


def wrap(text: str, first: str, later: str) -> list[str]:
    return textwrap.wrap(
        eqd.printable(text), WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def entry(usage: str, summary: str, indent: str = "") -> list[str]:
    """A usage that is too long for its column gets a line of its own."""
    margin = " " * SUMMARY_COLUMN
    if summary and len(indent + usage) + 2 <= SUMMARY_COLUMN:
        return wrap(summary, (indent + eqd.printable(usage)).ljust(SUMMARY_COLUMN), margin)
    return wrap(usage, indent, indent + "    ") + wrap(summary, margin, margin)


def section(title: str, entries: Iterable[tuple[str, str]]) -> Iterator[str]:
    yield f"{title}:"
    for usage, summary in entries:
        yield from entry(usage, summary, "  ")


def overview(rows: Iterable[Row]) -> Iterator[str]:
    titles = dict.fromkeys(tool_usages(), "Tools")
    titles |= {word: title for title, words in GROUPS.items() for word in words}
    yield from section("Examples", EXAMPLES.items())
    for title, group in groupby(rows, lambda row: titles.get(row["usage"].split()[0], "More")):
        yield ""
        yield from section(title, ((row["usage"], row["summary"]) for row in group))
    yield ""
    yield from section("Options, before or after any command", OPTIONS.items())
    yield ""
    yield "eqctl help TOOL shows a tool's own options, and eqctl help set every key."


def details(rows: Iterable[Row]) -> Iterator[str]:
    """With the options of those that are tools."""
    tools = {usage.usage: name for name, usage in tool_usages().items()}
    for row in rows:
        yield from entry(row["usage"], row["summary"])
        if tool := tools.get(row["usage"]):
            for form, meaning in arguments(option_help(tool)):
                if not form.startswith("-h"):
                    yield from entry(form, meaning, "  ")
