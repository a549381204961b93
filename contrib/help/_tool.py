"""eqctl help, which needs no daemon."""

import json

from ._commands import help_on


def main(argv: list[str]) -> int:
    reply = help_on([word for word in argv if not word.startswith("-")])
    print(json.dumps(reply.data) if "--json" in argv else "\n".join(reply.lines))
    return 0
