"""Buses and the applications that play to them, with volume and mute."""

import time
from typing import Any

import eqd

from .canvas import Canvas
from .panel import Outcome, Panel
from .prompt import Prompt
from .session import Session

VOLUME = eqd.TABLE["eq"]["volume"]
SLIDER_DB = 60
SETTLING_S = 0.5  # an application takes a moment to report the volume that it was given
Row = str | int  # a bus's name, or a stream's id


class Mixer(Panel[Row]):
    HINTS = "j/k move +/- volume m mute i type c connect-app Enter edit-bus a add-bus r reset Tab panel"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.asked: tuple[Row | None, float, float] = (None, 0, 0)  # the last stream set: to what, and when

    def streams(self) -> dict[Row, dict[str, Any]]:
        return {stream["id"]: stream for stream in self.session.lists["streams"]}

    def rows(self) -> list[Row]:
        """Each bus with its applications under it, then those that go around us."""
        streams, rows = self.streams(), list[Row]()
        for bus in self.session.values:
            rows += [bus, *(key for key, stream in streams.items() if stream["route"] == bus)]
        return rows + [key for key in streams if key not in rows]

    def level(self, row: Row) -> tuple[float, bool]:
        """Its volume in dB, and whether it is muted."""
        if isinstance(row, str):
            return self.session.values[row].get("volume", 0.0), self.session.values[row].get("mute", False)
        return self.streams()[row]["volume_db"], self.streams()[row]["mute"]

    def name(self, row: Row) -> str:
        return row if isinstance(row, str) else self.streams()[row]["app"] or f"stream {row}"

    def set(self, row: Row, key: str, value: object) -> None:
        self.session.ask(*(("--bus", row, "set") if isinstance(row, str) else ("stream", row)), key, value)

    def step_volume(self, row: Row, step_db: int) -> None:
        if isinstance(row, str):
            self.session.ask("--bus", row, "adjust", "volume", step_db)
            return
        last, asked_db, asked_at = self.asked
        now_db = asked_db if last == row and time.monotonic() - asked_at < SETTLING_S else self.level(row)[0]
        volume_db = round(min(max(now_db + step_db, VOLUME.low or 0), VOLUME.high or 0), 2)
        self.set(row, "volume", volume_db)
        self.asked = row, volume_db, time.monotonic()

    def act(self, key: str, count: int) -> Outcome:
        if (row := self.row) is None:
            return None
        if key in ("+", "l", "-", "h"):
            self.step_volume(row, count if key in ("+", "l") else -count)
            return None
        self.asked = (None, 0, 0)
        match key:
            case "m" | " ":
                self.set(row, "mute", "toggle")
            case "r":
                self.set(row, "volume", 0)
            case "i":
                return Prompt(
                    f"{self.name(row)[:30]} volume: ",
                    lambda text: self.set(row, "volume", text),
                    hint=f"now {self.level(row)[0]:g}; {VOLUME.allowed()}",
                )
            case "a":
                return Prompt("new bus: ", lambda text: self.session.ask("bus", "add", text), hint="a name, or mic")
            case "dd" if isinstance(row, str):
                if row == "main":
                    return "The main bus cannot be removed"
                self.session.ask("bus", "remove", row)
                return f"Removed the bus {row}; u undoes that"
            case "c" | "Enter" if isinstance(row, str):
                self.session.edit(row)
            case "c" | "Enter":
                ring = [*(bus for bus in self.session.values if bus != "mic"), "bypass"]
                now = self.streams()[row]["route"]
                self.session.ask("route", row, ring[(ring.index(now) + 1) % len(ring)] if now in ring else "main")
        return None

    def draw(self, canvas: Canvas, focused: bool) -> None:
        inside = canvas.box("Mixer", focused=focused)
        slider = max((inside.width - 26) * 2 // 3, 0)
        for line, row in self.visible(canvas, inside):
            (volume_db, muted), current = self.level(row), self.draw_cursor(line, row, focused)
            end = line.spans_right(0, 1, [("   muted", "bold red") if muted else (f"{volume_db:z5.1f} dB", "")])
            if slider >= 4:
                filled, end = round(min(max(1 + volume_db / SLIDER_DB, 0), 1) * slider), end - slider - 1
                colour = "dim" if muted else "red" if volume_db > 0 else "blue"
                line.spans(
                    0, end, [(line.glyph("bar") * filled, colour), (line.glyph("track") * (slider - filled), "dim")]
                )
            if isinstance(row, str):
                start, style = 1, "bold cyan" if row == self.session.bus else "bold"
            elif (route := self.streams()[row]["route"]) in self.session.values:
                start, style = line.put(0, 1, line.glyph("branch") + " ", "dim"), ""
            else:
                start, style = line.put(0, 1, "bypass " if route == "bypass" else "unlinked ", "yellow"), ""
            line.put(0, start, line.fit(self.name(row), end - start - 1), style + " bold reverse" * current)
