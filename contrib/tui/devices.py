"""The devices that the bus plays to, or could."""

from typing import Any, ClassVar

from .canvas import Canvas
from .keys import Hints
from .panel import Outcome, Panel


def tag_and_colour(device: dict[str, Any]) -> tuple[str, str]:
    if "id" not in device:
        return "absent", "red"
    tag = "default" if device["default"] else ""
    return tag, "green" if device["in_use"] else "dim"


class Devices(Panel[str]):
    HINTS: ClassVar[Hints] = {
        "j/k": "move",
        "c": "connect/disconnect",
        "Enter": "only this",
        "r": "follow default",
        "Tab": "panel",
    }

    def by_name(self) -> dict[str, dict[str, Any]]:
        """With the chosen outputs that are unplugged, so that they too can be disconnected."""
        notes = "\n".join(["", *self.session.status.get("notes", [])])
        absent = [name for name in self.session.get("output", []) if f"\n{name} is absent" in notes]
        unplugged = {name: {"name": name, "description": name, "in_use": True} for name in absent}
        return unplugged | {device["name"]: device for device in self.session.lists["devices"]}

    def rows(self) -> list[str]:
        devices = self.by_name()
        return sorted(devices, key=lambda name: "id" not in devices[name])

    def act(self, key: str, count: int) -> Outcome:
        if self.row is None or key not in ("c", " ", "Enter", "dd", "r", "R"):
            return None
        if self.session.bus == "mic":
            return "The microphone's chain plays to no device"
        if key in ("r", "R"):
            self.session.ask("output", "set", "default" if self.session.bus == "main" else "main")
            return None
        device = self.by_name()[self.row]
        if key == "Enter":
            verb = "set"
        elif device["in_use"] or key == "dd":
            verb = "remove"
        else:
            verb = "add"
        self.session.ask("output", verb, device.get("id", self.row))
        self.session.refresh()
        if verb == "remove" and self.by_name().get(self.row, {}).get("in_use"):
            return "With no other output, the sound stays on the default device; m mutes it"
        return None

    def draw(self, canvas: Canvas, focused: bool) -> None:
        follows = [("follows default", "dim")] if self.session.get("output") == ["default"] else []
        inside = canvas.box("Devices", focused=focused, remarks=follows)
        devices = self.by_name()
        if not devices:
            inside.put(0, 1, "None", "dim")
        for line, name in self.visible(canvas, inside):
            device = devices[name]
            current = self.draw_cursor(line, name, focused)
            tag, colour = tag_and_colour(device)
            line.put(0, 1, line.glyph("on" if device["in_use"] else "off"), colour)
            end = line.spans_right(0, 1, [(tag, "dim")])
            line.put(0, 2, line.fit(f" {device['description'] or name}", end - 3), "bold reverse" if current else "")
