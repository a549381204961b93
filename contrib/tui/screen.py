"""Where each part goes, and the lines above and below them."""

from dataclasses import dataclass

from .bands import TABLE_WIDTH
from .canvas import Canvas, Span
from .session import Session

LEAST_COLUMNS, LEAST_ROWS = TABLE_WIDTH + 2, 12
SIDE_WIDTH = 26  # the least that devices and mixer need; with less, the focused panel stands alone


@dataclass(frozen=True)
class Layout:
    response: Canvas | None
    panels: list[Canvas | None]  # bands, devices, mixer
    meters: Canvas


def lay_out(area: Canvas, focus: int, counts: list[int], channels: int) -> Layout:
    """`counts` are the rows that each panel would like to show."""
    meter_rows = 2 + (2 * channels if area.height >= 20 + 4 * channels else 2)
    room = area.height - meter_rows
    wanted = max(counts[0] + 3, counts[1] + counts[2] + 4, 13)
    panel_rows = min(wanted, max(room // 2, room - 15)) if room >= 14 else room
    panel_rows += panel_rows < room and (room - panel_rows) % 2 == 0  # an odd height puts 0 dB in the middle
    top, panels = room - panel_rows, list[Canvas | None]([None] * 3)
    if area.width < LEAST_COLUMNS + SIDE_WIDTH or panel_rows < 6:
        panels[focus] = area.part(top, 0, panel_rows, area.width)
    else:
        left = max(LEAST_COLUMNS, area.width * 3 // 5)
        spare = panel_rows - 4
        fair = spare - min(counts[2], spare - 1) if focus == 2 else spare - 1 if focus == 1 else spare // 2
        device_rows = 2 + max(min(counts[1], max(fair, spare - counts[2])), 1)
        panels = [
            area.part(top, 0, panel_rows, left),
            area.part(top, left, device_rows, area.width - left),
            area.part(top + device_rows, left, panel_rows - device_rows, area.width - left),
        ]
    return Layout(area.part(0, 0, top, area.width) if top else None, panels, area.part(room, 0, meter_rows, area.width))


def draw_header(line: Canvas, session: Session) -> None:
    status = session.status
    switches = {"BYPASS": session.get("bypass"), "COMPARE": status.get("compare"), "MUTE": session.get("mute")}
    right: list[Span] = []
    for name in filter(switches.get, switches):
        right += [(f" {name} ", "bold reverse red" if name == "MUTE" else "bold reverse yellow"), (" ", "")]
    state = status.get("state", "") if session.greeted else "offline"
    right.append((state, {"running": "green", "idle": "dim"}.get(state, "bold red")))
    if state == "running" and line.width >= 100:
        right.append((f" {session.rate / 1000:g} kHz", "dim"))
    end = line.spans_right(0, 1, right)
    left: list[Span] = [(" eqd ", "bold reverse cyan"), (f" {session.bus}", "bold")]
    if status.get("preset"):
        left += [("  preset ", "dim"), (status["preset"] + "*" * status["modified"], "bold")]
    if effects := session.get("effects"):
        left += [("  effects ", "dim"), (" ".join(effects), "")]
    names = {device["name"]: device["description"] for device in session.lists["devices"]}
    if targets := status.get("device"):
        left += [(f"  {line.glyph('to')} ", "dim"), (", ".join(names.get(name) or name for name in targets), "")]
    if line.part(0, 0, 1, end - 1).spans(0, 0, left) == end - 1:
        line.put(0, end - 2, line.glyph("more"))


def notice(session: Session) -> Span | None:
    """What is amiss, for a line under the header."""
    if not session.greeted:
        return (
            "eqd does not answer; waiting for it. :restart replaces it"
            if session.client
            else "eqd is not running; waiting for it. :start starts it"
        ), "bold red"
    notes = session.status.get("notes", [])
    return (f"({len(notes)} notes in :status) " * (len(notes) > 1) + notes[0], "yellow") if notes else None


def draw_hints(line: Canvas, hints: str, always: str) -> None:
    """Both are pairs of words: a key and its meaning. Of `hints`, as many are shown as fit."""

    def pairs(text: str) -> list[list[Span]]:
        words = text.split()
        return [
            [(key, "bold cyan"), (f" {meaning.replace('-', ' ')}  ", "dim")]
            for key, meaning in zip(words[::2], words[1::2])
        ]

    end, column = line.spans_right(0, -1, [span for pair in pairs(always) for span in pair]), 1
    for pair in pairs(hints):
        if column + sum(len(text) for text, _ in pair) > end:
            break
        column = line.spans(0, column, pair)
