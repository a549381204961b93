"""TOML, by tomllib, as tables that remember their lines."""

import math
import re
import tomllib
from collections import defaultdict, deque
from typing import Any

from ._draft import Draft, Unusable
from ._limits import FEW_TOKENS, MAX_DEPTH, TOO_DEEP
from ._tree import Table

# A string that is never closed matches too, so that nothing is scanned twice. tomllib then says what is wrong.
TOKEN = re.compile(
    r"""\#.*
    | "{3} (?: [^"\\]+ | \\[\s\S] | "{1,2}(?!") )* "{0,5}
    | '{3} (?: [^']+ | '{1,2}(?!') )* '{0,5}
    | " (?: [^"\\\n]+ | \\. )* "?
    | '[^'\n]*'?
    | [\w-]+
    | [][{}.,=\n]""",
    re.VERBOSE,
)


def check_size(text: str, draft: Draft) -> None:
    """tomllib's time and memory grow with the square of a dotted key's length, so that is measured first."""
    draft.line, dots, brackets = 1, 0, 0
    for token in (each[0] for each in TOKEN.finditer(text)):
        if token == ".":
            dots += 1
        elif token in (",", "=", "\n"):
            dots = 0
        elif not token.startswith("#"):
            draft.count(FEW_TOKENS)
            brackets += (token in ("[", "{")) - (token in ("]", "}"))
        if max(dots + 1, brackets) > MAX_DEPTH:
            raise Unusable(TOO_DEEP)
        draft.line += token.count("\n")
    draft.line = 0


def parse_toml(text: str, draft: Draft) -> Table:
    start = re.search(r"(?m)^[ \t]*(\[|\w+[ \t]*=)", text)
    skipped = start.start() if start else 0
    text = "\n" * text.count("\n", 0, skipped) + re.sub(r"(?m)(= ?[-+]?\d+),(?=\d+[ \t]*$)", r"\1.", text[skipped:])
    check_size(text, draft)
    key_lines = defaultdict[str, deque[int]](deque)  # tomllib keeps the order of keys, but not their lines
    for index, line in enumerate(text.split("\n"), 1):
        for key in re.findall(r"\b(\w+)[ \t]*=", line.split("#")[0]):
            key_lines[key].append(index)

    def placed(value: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise Unusable(TOO_DEEP)
        if isinstance(value, list):
            return [placed(each, depth + 1) for each in value]
        if isinstance(value, int) and value.bit_length() > 1024:  # str() would raise
            return math.inf
        if not isinstance(value, dict):
            return value
        table = Table()
        for key, item in value.items():
            line = key_lines[key].popleft() if key_lines[key] else 0
            table.put(key, placed(item, depth + 1), line)
        table.line = min(filter(None, table.lines.values()), default=0)
        return table

    try:
        table: Table = placed(tomllib.loads(text), 0)
    except ValueError as error:
        raise Unusable(f"it is not valid TOML: {error}") from None
    return table
