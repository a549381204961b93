"""Writing the live settings into eq.conf without disturbing the rest of it."""

import re
import zlib

import eqd
from eqd import Call, Refusal, Reply, Settings, command

from ..common.files import write_whole


def with_value(line: str, span: tuple[int, int], value: str) -> str:
    """The line with another value. A comment after it keeps its column if there is room."""
    start, end = span
    if start == end and line[start - 1] in "=:":
        value = " " + value
    if comment := re.fullmatch(r"( *)([;#].*)", line[end:], re.DOTALL):
        return line[:start] + value + " " * max(1, len(comment[1]) + end - start - len(value)) + comment[2]
    return line[:start] + value + line[end:]


def only_comment(line: str, span: tuple[int, int]) -> str:
    """What is left of a line whose header or key goes."""
    _, end = span
    comment = line[end:]
    return comment.lstrip(" \t") if comment.strip() else ""


def out_of_order(in_file: list[eqd.Place], settings: Settings) -> list[eqd.Place]:
    """The rules that must move for the file to have the live order, in which the last match wins."""
    moved = []
    for kind in ("app", "device"):
        rest = iter(in_file)
        rules = settings.places(kind)
        moved += [rule for rule in rules if rule not in rest]  # `in` uses the iterator up as far as the rule
    return moved


def newline_of(text: str) -> str:
    first = re.search("\r\n|\r|\n", text)
    return first[0] if first else "\n"


def ended_lines(text: str, newline: str) -> list[str]:
    """Each with its own ending, or with `newline` if it has none."""
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
    return [line if line.endswith(("\r", "\n")) else line + newline for line in lines]


def rewrite(text: str, settings: Settings, source: str) -> str:
    """`text` with the values of `settings`. Comments, order and the spelling of unchanged values stay."""
    newline = newline_of(text)
    lines = ended_lines(text, newline)
    unwritten = {place: dict(keys) for place, keys in settings.sections.items()}
    last_line: dict[eqd.Place, int] = {}
    scanned = list(eqd.scan(text, source))
    for place in out_of_order([entry.place for entry in scanned if not entry.key], settings):
        del unwritten[place]  # it goes from where it stands, and is added at the end
    for number, place, span, key, old in scanned:
        line = lines[number - 1]
        values = settings.values(place)
        stays = place in unwritten or place == eqd.eq()
        if stays:
            last_line[place] = number - 1
        unwritten.get(place, {}).pop(key, None)
        if not stays or (key and key not in values):
            lines[number - 1] = only_comment(line, span)
        elif key and values[key] != old:
            lines[number - 1] = with_value(line, span, place.line(key, values[key]).partition("=")[2].strip())
    for place, index in last_line.items():
        for key, value in unwritten.get(place, {}).items():
            if value != place.param(key).default or key == "freq":
                lines[index] += place.line(key, value) + newline
    added = settings.without(last_line).text()
    if lines and added:
        added = "\n" + added
    return "".join(lines) + added.replace("\n", newline)


def encoded_like(old: bytes, text: str) -> bytes:
    """In the old file's encoding, with its byte-order mark and any bytes that were not UTF-8."""
    name = eqd.encoding_of(old)
    mark = "\ufeff".encode(name)
    data = text.encode(name, "surrogateescape" if name == "utf-8" else "replace")
    return mark + data if old.startswith(mark) else data


@command("save [--force]", "write the live settings to eq.conf, keeping its comments and order")
def save_config(call: Call, *options: str) -> Reply:
    if options not in ((), ("--force",)):
        raise eqd.misuse("save")
    path = call.daemon.config
    old = eqd.read_bytes(path) if path.exists() else b""
    text = eqd.decode(old)
    if text and zlib.crc32(old) != call.daemon.config_sum and not options:
        raise Refusal(f"{path} was edited since it was read: reload it, or save --force over it", "CONFLICT")
    data = encoded_like(old, rewrite(text, call.settings, str(path)))
    write_whole(path, data)
    call.daemon.config_sum = zlib.crc32(data)
    call.daemon.config_error = ""
    call.daemon.tell()
    return Reply({"path": str(path)}, [str(path)])
