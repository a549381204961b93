"""help."""

from collections.abc import Iterable, Sequence

import eqd
from eqd import Call, Place, Refusal, Reply, command

from ..common.programs import load_commands
from .layout import details, overview
from .rows import ORDER, command_rows, tool_usages, usages

SECTIONS = {
    "eq": eqd.eq(),
    "band": Place("band", "N"),
    "eqd": eqd.DAEMON,
    "app": Place("app", "PATTERN"),
    "device": Place("device", "PATTERN"),
}


def key_rows(places: Iterable[Place]) -> list[dict[str, str]]:
    rows = []
    for place in places:
        for key, param in place.table().items():
            default = param.show(param.default) or "none"
            rows.append({"usage": place.label(key), "summary": f"{param.help} ({param.allowed()}; default {default})"})
    return rows


def topic_of(words: Sequence[str]) -> str:
    """A whole command line, as --help brings it, stands for its command."""
    names = usages()
    for count in (2, 1):
        start = " ".join(words[:count]).lower()
        if any(start in (name, name.split()[0]) for name in names):
            return start
    return " ".join(words).lower()


def help_on(words: Sequence[str]) -> Reply:
    load_commands()
    topic = topic_of(words)
    rows = command_rows(topic)
    if not topic:
        return Reply(rows, list(overview(rows)))
    if topic in ("get", "set", "adjust"):
        rows += key_rows(SECTIONS.values())
    elif not rows or topic in tool_usages():  # a helper is both a tool and a section
        try:
            rows += key_rows([SECTIONS.get(topic) or eqd.parse_header(topic)])
        except Refusal:
            if not rows:
                hint = eqd.suggest(topic, ORDER)
                raise Refusal(f"there is no help on {topic[:50]!r}; {hint}", "NOT_FOUND") from None
    return Reply(rows, list(details(rows)))


@command("help [COMMAND|SECTION]", "list the commands, or explain one, or the keys of eq, band, eqd or an effect")
def print_help(_call: Call, *words: str) -> Reply:
    return help_on(words)
