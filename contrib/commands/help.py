"""Help, made from the table of commands and the table of keys."""

from collections.abc import Iterable

import eqd
from eqd import Call, Place, Refusal, Reply, command

from ._tables import columns

ORDER = (
    "get",
    "set",
    "adjust",
    "bands",
    "add",
    "remove",
    "reset",
    "flat",
    "response",
    "bypass",
    "compare",
    "undo",
    "redo",
    "preset",
    "load",
    "save",
    "reload",
    "devices",
    "output",
    "streams",
    "stream",
    "route",
    "bus",
    "status",
    "meters",
    "effects",
    "subscribe",
    "help",
    "version",
    "start",
    "stop",
    "restart",
)
TOOLS = {  # eqctl starts these itself; each explains its options with --help
    "import": ("import FILE", "print another program's EQ file in eq.conf's form"),
    "export": ("export FORMAT [PRESET]", "print the curve for another program"),
    "render": ("render [--preset NAME|FILE] IN OUT", "run a sound file through the chain"),
    "plot": ("plot [PRESET]", "draw the curve"),
    "tui": ("tui", "the terminal interface"),
    "bar": ("bar", "print a line for a status bar on each change"),
    "doctor": ("doctor", "say why you might hear no difference"),
    "leveller": ("leveller [list|reset [APP|ID]]", "show or reset per-application levelling"),
    "desktop": ("desktop install|uninstall", "after pip or pipx, place the unit, completions and man pages"),
    "headroom": ("headroom", "serve Headroom's protocol"),
}


def command_rows(topic: str = "") -> list[dict[str, str]]:
    """The usage and summary of every command and tool, or of those whose name starts with the words of `topic`."""
    rank = {word: index for index, word in enumerate(ORDER)}
    entries = sorted((eqd.COMMANDS | TOOLS).items(), key=lambda item: rank.get(item[0].split()[0], len(rank)))
    return [{"usage": entry[0], "summary": entry[1]} for name, entry in entries if topic in ("", name, name.split()[0])]


def key_rows(places: Iterable[Place]) -> list[dict[str, str]]:
    rows = []
    for place in places:
        for key, param in place.table().items():
            default = param.show(param.default) or "none"
            rows.append({"usage": place.label(key), "summary": f"{param.help} ({param.allowed()}; default {default})"})
    return rows


@command("help [COMMAND|SECTION]", "list the commands, or explain one, or the keys of eq, band, eqd or an effect")
def print_help(_call: Call, *words: str) -> Reply:
    topic = " ".join(words).lower()
    rows = command_rows(topic)
    sections = {
        "eq": eqd.eq(),
        "band": Place("band", "N"),
        "eqd": eqd.DAEMON,
        "app": Place("app", "PATTERN"),
        "device": Place("device", "PATTERN"),
    }
    if topic in ("get", "set", "adjust"):
        rows += key_rows(sections.values())
    elif not rows:
        try:
            rows = key_rows([sections.get(topic) or eqd.parse_header(topic)])
        except Refusal:
            raise Refusal(f"there is no help on {topic[:50]!r}; {eqd.suggest(topic, ORDER)}", "NOT_FOUND") from None
    return Reply(rows, columns(row.values() for row in rows))
