"""What the shells' completions ask: eqd --tool complete [bash].

The words come on standard input, each ended by a NUL, so that none is taken for an option; the last is the one being
typed. The reply's first line is "files" if file names fit too, else "words"; each further one has a word, a tab and
its meaning. Bash neither splits nor quotes for us: it sends its line and the part to replace, and gets replacements.
"""

import os
import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import eqd

from .vocabulary import FILES
from .words import Completer


def split_unfinished(line: str) -> tuple[list[str], str]:
    """The words of a line that is still being typed, and the quote that is open at its end."""
    for quote in ("", "'", '"'):
        with suppress(ValueError):  # the dot keeps a last word that is empty, or that ends in a backslash
            *words, last = shlex.split(f"{line}.{quote}")
            return [*words, last[:-1]], quote
    return [""], ""


def quote_for_bash(text: str, quote: str) -> str:
    if not quote:
        return re.sub(r"[^\w@%+=:,./-]", r"\\\g<0>", text)
    escapes = {"'": "'\\''"} if quote == "'" else {"!": '"\\!"', **{char: f"\\{char}" for char in '$`"\\'}}
    text = "".join(escapes.get(char, char) for char in text)
    return text + quote if text.endswith(quote) else text  # bash closes the quote, unless it seems to be closed


def main(argv: list[str]) -> int:
    if argv not in ([], ["bash"]) or sys.stdin.isatty():
        print(__doc__, end="", file=sys.stderr)
        return 2
    words = os.fsdecode(sys.stdin.buffer.read()).split("\0")[:-1]
    for_bash = bool(argv)
    quote = ""
    kept_chars = 0
    if for_bash and len(words) == 2:
        line, replaced = words
        words, quote = split_unfinished(line)
        kept_words, _ = split_unfinished(line.removesuffix(replaced))  # bash also breaks words at : and =
        kept_chars = len(kept_words[-1])
    if len(words) < 2:
        return 2
    program, *before, typed = words
    found = Completer().complete(Path(program).name, before, typed)
    lines = ["files" if found.keys() & FILES else "words"]
    for word, meaning in found.items():
        if not word or not word.isprintable():
            continue
        if not for_bash:
            lines.append(f"{word}\t{eqd.printable(meaning)}")
        elif word.startswith(typed):
            lines.append(quote_for_bash(word[kept_chars:], quote))
    sys.stdout.buffer.write(os.fsencode("\n".join(lines) + "\n"))
    return 0
