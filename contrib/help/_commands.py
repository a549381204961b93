"""help."""

from collections.abc import Iterable

import eqd
from eqd import Call, Place, Refusal, Reply, command

from ..common.programs import load_commands
from .rows import ORDER, command_rows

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


def help_on(words: Iterable[str]) -> Reply:
    load_commands()
    topic = " ".join(words).lower()
    rows = command_rows(topic)
    if topic in ("get", "set", "adjust"):
        rows += key_rows(SECTIONS.values())
    elif not rows:
        try:
            rows = key_rows([SECTIONS.get(topic) or eqd.parse_header(topic)])
        except Refusal:
            raise Refusal(f"there is no help on {topic[:50]!r}; {eqd.suggest(topic, ORDER)}", "NOT_FOUND") from None
    return Reply(rows, eqd.columns(row.values() for row in rows))


@command("help [COMMAND|SECTION]", "list the commands, or explain one, or the keys of eq, band, eqd or an effect")
def print_help(_call: Call, *words: str) -> Reply:
    return help_on(words)
