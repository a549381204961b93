"""A command's own options."""

from collections.abc import Collection, Sequence

import eqd


def split_options(
    call: eqd.Call, words: Sequence[str], flags: Collection[str] = (), valued: Collection[str] = ()
) -> tuple[list[str], dict[str, str]]:
    """The other words, and the value of each option that is given. What stood after -- is never one."""
    end = max(len(words) - call.verbatim, 0)
    given = iter(words[:end])
    others = []
    options = {}
    for word in given:
        key, equals, value = word.partition("=")
        if word in flags:
            options[word] = "on"
        elif key in valued:
            options[key] = value if equals else next(given, "")
        else:
            others.append(word)
    return [*others, *words[end:]], options
