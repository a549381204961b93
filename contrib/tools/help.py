"""eqctl help, which needs no daemon."""

import json

from .. import commands
from ..commands.help import print_help


def main(argv: list[str]) -> int:
    commands.load_all()
    reply = print_help(None, *(word for word in argv if word != "--json"))
    print(json.dumps(reply.data) if "--json" in argv else "\n".join(reply.lines))
    return 0
