"""Whether a reply still holds all that a release printed: the same values in the same order, and only keys added."""

import json
import re
from functools import partial
from operator import eq

LISTING = re.compile(r"(eqctl )?(--json )?(--bus \S+ )?(help|effects|preset list)\b|.*( --help$|--tool complete)")
HEADING = re.compile(r" ?[A-Z_]+( {2,}[A-Z_]+)+")
KEY_LINE = re.compile(r" *(?!warning:|note:)[\w.*?-]+(:| =)( .*)?")
JSON_LINE = re.compile(r"( ?|event \w+ )([\[{].*)")
EVENT_WORD = re.compile(r"""(?:'[^']*'|"[^"]*"|\S)+""")
CHOICES = re.compile(r"(.*(?:choose from|none of these formats): )(.*)")
HELP = re.compile(r"(eqctl )?(--bus \S+ )?help\b")
USAGE = re.compile(r".*\busage: .*")
REMARK = re.compile(r"eqctl: ((undo|redo|reload|note):|you will not hear|warning: .* can clip).*")


def anything(_item):
    return True


def nothing(_item):
    return False


def in_order(old, new, fits=eq, may_add=anything):
    """Whether each old item has a new one that fits it, in the same order, and all the others may be added."""
    waiting = list(old)
    for item in new:
        if waiting and fits(waiting[0], item):
            waiting.pop(0)
        elif not may_add(item):
            return False
    return not waiting


def json_in(text):
    """The object or list that the text is, or None."""
    try:
        value = json.loads(text)
    except ValueError:
        return None
    return value if isinstance(value, dict | list) else None


def json_holds(old, new, grows=False):
    if type(old) is not type(new):
        return False
    if isinstance(old, dict):
        return in_order(old, new) and all(json_holds(old[key], new[key]) for key in old)
    if isinstance(old, list):
        return in_order(old, new, json_holds, anything if grows else nothing)
    if isinstance(old, str):  # it may be the text of a file
        return text_holds(old.split("\n"), new.split("\n"))
    return old == new


def json_line_holds(old, new, grows):
    start, text = JSON_LINE.fullmatch(old).groups()
    found = JSON_LINE.fullmatch(new)
    return bool(found) and found[1] == start and json_holds(json_in(text), json_in(found[2]), grows)


def is_json_line(line):
    found = JSON_LINE.fullmatch(line)
    return bool(found) and json_in(found[2]) is not None


def event_holds(old, new):
    return in_order(EVENT_WORD.findall(old), EVENT_WORD.findall(new), may_add=lambda word: "=" in word)


def choices_hold(old, new):
    start, choices = CHOICES.fullmatch(old).groups()
    if guess := re.fullmatch(re.escape(start.removesuffix("choose from: ")) + r"did you mean (.*)\?", new):
        return guess[1] in choices.split(", ")
    return new.startswith(start) and set(choices.split(", ")) <= set(new.removeprefix(start).split(", "))


def words_hold(old, new):
    """Brackets aside, as a usage gains options and alternatives."""
    return in_order(*(re.findall(r"[^\s\[\]]+", text) for text in (old, new)))


def help_holds(old, new):
    """It is for people, and so may be wrapped and grouped anew. Scripts have --json."""
    parts = (re.escape(cell.strip()) for row in old for cell in cells(row))
    return bool(re.match("".join(f"(?>.*?{part})" for part in parts), " ".join(" ".join(new).split())))


def cells(row):
    return re.split(r"(?<=\S) {2,}", row)


def row_holds(old, new):
    return cells(new)[: len(cells(old))] == cells(old)


def line_holds(old, new, in_table=False, grows=False):
    if old == new:
        return True
    if is_json_line(old):
        return json_line_holds(old, new, grows)
    if old.startswith("event "):
        return event_holds(old, new)
    if CHOICES.fullmatch(old):
        return choices_hold(old, new)
    if USAGE.fullmatch(old):
        return words_hold(old, new)
    return in_table and row_holds(old, new)


def addable_lines(old, grows):
    """Rows can join a listing, and keys can join keys. A bare value, one line of JSON or silence must stay that."""
    if grows and old and not is_json_line(old[0]):
        return anything
    if any(map(KEY_LINE.fullmatch, old)):
        return KEY_LINE.fullmatch
    return nothing


def text_holds(old, new, grows=False):
    document = json_in("\n".join(old))
    if len(old) > 1 and document is not None:
        return json_holds(document, json_in("\n".join(new)))
    in_table = grows or any(map(HEADING.fullmatch, old))
    fits = partial(line_holds, in_table=in_table, grows=grows)
    return in_order(old, new, fits, addable_lines(old, grows))


def holds(step, reply):
    """Whether `reply` will do in place of the one recorded for `step`."""
    recorded = step.reply
    grows = bool(LISTING.match(step.text))
    is_help = HELP.match(step.text) and len(recorded.stdout) > 0 and not recorded.stdout[0].startswith("error ")
    return (
        reply.status == recorded.status
        and (help_holds(recorded.stdout, reply.stdout) if is_help else text_holds(recorded.stdout, reply.stdout, grows))
        and in_order(recorded.stderr, reply.stderr, line_holds, nothing if reply.status else REMARK.fullmatch)
    )
