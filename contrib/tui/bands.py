"""The band table."""

import math
from itertools import pairwise

import eqd

from .canvas import Canvas, Span
from .panel import Outcome, Panel
from .prompt import Prompt
from .session import Session
from .steps import Steps

PARAMS = eqd.TABLE["band"]
COLUMNS = {
    "enabled": ("on", 3),
    "type": ("type", 11),
    "freq": ("Hz", 7),
    "gain": ("dB", 7),
    "q": ("Q", 7),
    "channel": ("chan", 7),
}  # by key: heading and width
NUMBER_WIDTH = 4
TABLE_WIDTH = NUMBER_WIDTH + sum(width for _, width in COLUMNS.values())
GAIN_STEP_DB = 0.5
OCTAVES_A_STEP = {"freq": 1 / 12, "q": 1 / 6, "bw": 1 / 6}


def key_for(band: eqd.Band, column: str) -> str:
    return "bw" if column == "q" and band.bw else column


def stepped(band: eqd.Band, key: str, steps: int, channels: list[str]) -> eqd.Value:
    """The value that + or - leads to."""
    param, now = PARAMS[key], getattr(band, key)
    if key == "enabled":
        return steps > 0
    if param.low is None or param.high is None:
        ring: list[eqd.Value] = [*param.words] if key == "type" else [(name,) for name in (*eqd.SIDES, *channels)]
        return ring[(ring.index(now) + steps) % len(ring)] if now in ring else ring[0]
    if key == "gain":
        value = round(now + GAIN_STEP_DB * steps, 6)
    else:
        value = float(f"{now * 2 ** (OCTAVES_A_STEP[key] * steps):.3g}")
    return float(min(max(value, param.low), param.high))


def free_frequency_hz(bands: dict[int, eqd.Band]) -> float:
    """The middle of the widest gap."""
    taken = sorted({40.0, 16000.0, *(band.freq for band in bands.values() if 40 < band.freq < 16000)})
    low, high = max(pairwise(taken), key=lambda pair: pair[1] / pair[0])
    return float(f"{math.sqrt(low * high):.2g}") if bands else 1000.0


def cell_text(band: eqd.Band, column: str, canvas: Canvas) -> str:
    width = COLUMNS[column][1] - 2
    match key_for(band, column):
        case "enabled":
            return canvas.glyph("on" if band.enabled else "off")
        case "type" | "channel":
            return canvas.fit(eqd.show(getattr(band, column)), width)
        case "freq":
            text = f"{band.freq:.0f}" if band.freq >= 1000 else f"{band.freq:.4g}"
        case "gain":
            text = "-" if band.type not in eqd.GAIN_TYPES else f"{band.gain:+.1f}" if band.gain else "0.0"
        case "bw":
            text = f"{band.bw:.2f}"[:4].rstrip(".") + "o"
        case _:
            text = f"{band.q:.2f}"[:5]
    return text.rjust(width)


def gain_bar(canvas: Canvas, gain_db: float, span_db: float, arm: int) -> list[Span]:
    """A slider with 0 dB in its middle, and `arm` cells on each side."""
    length = min(math.ceil(abs(gain_db) / span_db * arm), arm)
    bar, track = canvas.glyph("bar"), canvas.glyph("track")
    cut, boost = (length, 0) if gain_db < 0 else (0, length)
    return [
        (track * (arm - cut), "dim"),
        (bar * cut, "magenta"),
        (canvas.glyph("zero"), "dim"),
        (bar * boost, "green"),
        (track * (arm - boost), "dim"),
    ]


class Bands(Panel[int]):
    HINTS = "hjkl move +/- change i type a add dd delete v select u undo b bypass {} preset r reset Tab panel"

    def __init__(self, session: Session, steps: Steps) -> None:
        super().__init__(session)
        self.steps, self.column = steps, "gain"
        self.anchor: int | None = None  # the band where v was pressed

    def rows(self) -> list[int]:
        return list(self.session.bands())

    def selected(self) -> dict[int, eqd.Band]:
        self.move()
        ends = [end for end in (self.row, self.anchor) if end is not None]
        return {number: band for number, band in self.session.bands().items() if min(ends) <= number <= max(ends)}

    def act(self, key: str, count: int) -> Outcome:
        selected = self.selected()
        match key:
            case "h" | "l":
                index = list(COLUMNS).index(self.column) + (count if key == "l" else -count)
                self.column = list(COLUMNS)[min(max(index, 0), len(COLUMNS) - 1)]
            case "0" | "$":
                self.column = list(COLUMNS)[-(key == "$")]
            case "a":
                freq = PARAMS["freq"].show(free_frequency_hz(self.session.bands()))
                self.row, self.anchor = self.session.ask("add", "peak", freq, 0, 1.41)["band"], None
            case "R":
                self.session.ask("reset")
                self.anchor = None
                return "Back to ten flat bands; u undoes that"
            case "c":
                return "c connects a device or an app; Tab goes to them"
            case _ if not selected:
                pass
            case "v":
                self.anchor = self.row if self.anchor is None else None
            case "+" | "-":
                return self.step(selected, count if key == "+" else -count)
            case "i" | "Enter":
                return self.question(selected)
            case " ":
                word = "off" if any(band.enabled for band in selected.values()) else "on"
                self.steps.run(("set", number, "enabled", word) for number in selected)
            case "r":
                self.steps.run(("reset", number) for number in selected)
            case "dd":
                numbers = list(selected) if self.anchor is not None else self.rows()[self.index : self.index + count]
                self.index, self.anchor, self.row = self.rows().index(numbers[0]), None, None
                self.steps.run(("remove", number) for number in numbers)
                return f"Removed {f'{len(numbers)} bands' if numbers[1:] else f'band {numbers[0]}'}; u undoes that"
        return None

    def step(self, selected: dict[int, eqd.Band], steps: int) -> Outcome:
        commands = []
        for number, band in selected.items():
            if (key := key_for(band, self.column)) == "gain" and band.type not in eqd.GAIN_TYPES:
                continue
            value = stepped(band, key, steps, self.session.channels)
            if isinstance(value, float) and len(selected) == 1:  # the daemon undoes a run of adjust as one change
                commands.append(("adjust", number, key, f"{value - getattr(band, key):.6f}"))
            else:
                commands.append(("set", number, key, PARAMS[key].show(value)))
        self.steps.run(commands)
        return None if commands else "Only a peak or a shelf has a gain"

    def question(self, selected: dict[int, eqd.Band]) -> Prompt:
        first, *others = selected
        key = key_for(selected[self.row or first], self.column)
        param, bus = PARAMS[key], self.session.bus
        now = param.show(getattr(selected[self.row or first], key))
        return Prompt(
            f"bands {first}-{others[-1]} {key}: " if others else f"band {first} {key}: ",
            lambda text: self.steps.run(("--bus", bus, "set", number, key, text) for number in selected),
            hint=f"now {now}; {'Tab lists the choices' if param.words else param.allowed()}",
            choices=lambda text: [word for word in param.words if word.lower().startswith(text.lower())],
        )

    def draw(self, canvas: Canvas, focused: bool) -> None:
        bands, selected = self.session.bands(), self.selected()
        remarks = [(f"{len(selected)} selected", "bold yellow")] if self.anchor is not None else []
        inside = canvas.box("Bands", focused=focused, remarks=remarks)
        column = inside.put(0, 0, "#".rjust(NUMBER_WIDTH), "dim")
        for key, (heading, width) in COLUMNS.items():
            text = heading.rjust(width - 1) if key in ("freq", "gain", "q") else f" {heading}"
            inside.put(0, column, text, "bold" if focused and key == self.column else "dim")
            column += width
        if not bands:
            inside.put(1, 2, "No bands; a adds one", "dim")
        span_db = max([12, *(abs(band.gain) for band in bands.values())])
        for line, number in self.visible(canvas, inside.part(1, 0, inside.height - 1, inside.width)):
            band, marked = bands[number], self.anchor is not None and number in selected
            style = "bold yellow" if number in selected else "" if band.enabled else "dim"
            line.put(0, 0, line.glyph("marked") * marked, style)
            self.draw_cursor(line, number, True)
            column = line.put(0, 1, str(number).rjust(NUMBER_WIDTH - 1), style)
            for key in COLUMNS:
                active = focused and number in selected and key == self.column
                left, right = "[]" if active and number == self.row and not line.theme.unicode else "  "
                column = line.put(0, column, left + cell_text(band, key, line) + right, style + " reverse" * active)
            if (arm := (line.width - column - 2) // 2) >= 3 and band.type in eqd.GAIN_TYPES:
                line.spans(0, column, gain_bar(line, band.gain * band.enabled, span_db, arm))
