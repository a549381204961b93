"""Peace's .peace files: INI, with a section for each column of its sliders, and a set of those for each speaker."""

import re
from collections import defaultdict
from typing import NamedTuple

from eqd import Band

from ._draft import ALL, Channels, Draft, Unusable, number
from ._filter_rows import Habits, frequency, has_three_decimals, shelf
from ._limits import FEW_TOKENS
from ._sections import butterworth
from .apo import channels_of

NAME = "Peace"
COLUMNS = ("frequencies", "gains", "qualities", "filters", "disabled")
PLAIN = {0: "peak", 1: "lowpass", 2: "highpass", 3: "bandpass", 6: "notch", 7: "allpass"}
SILENT_SECTIONS = ("speakers", "configuration")
SILENT_KEYS = r"preamp\d*|graphiceq|description|device.*|configuration.*|hotkey|.*web ?(site|page)|.*comment.*"


class Entry(NamedTuple):
    line: int
    text: str


def recognises(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*\[[ \t]*Frequencies\d*[ \t]*\]", text))


def sections_of(text: str, draft: Draft) -> dict[str, dict[str, Entry]]:
    sections, name = defaultdict[str, dict[str, Entry]](dict), ""
    for index, line in enumerate(map(str.strip, text.split("\n")), 1):
        if header := re.match(r"\[([^]]*)\]", line):
            draft.count(FEW_TOKENS)
            name = header[1].strip().lower()
        elif name and line and line[0] not in ";#":
            draft.count(FEW_TOKENS, 2)
            key, _, value = line.partition("=")
            entry = Entry(index, re.split("[;#]", value)[0].strip().strip('"'))
            if sections[name].setdefault(key.strip().lower(), entry) is not entry:
                draft.note("left out: the key is already in this section", index)
    return sections


def bands_of(code: float, freq_hz: float, gain_db: float, quality: float, draft: Draft) -> list[Band]:
    """What Quality means depends on the type: a Q, a slope in dB, an order, or nothing."""
    side = "high" if code % 2 else "low"
    if code in PLAIN:
        return [Band(PLAIN[int(code)], freq_hz, gain_db, quality)]
    if code in (4, 5, 8, 9):
        return [shelf(f"{side}shelf", freq_hz, gain_db, slope=quality / 12 if code > 5 else 0)]
    if code in (14, 15, 16, 17):
        return [shelf(f"{side}shelf", freq_hz, gain_db, quality, corner=code > 15)]
    if code not in (10, 11, 12, 13):
        raise Unusable(f"the filter type {code:g} is not known")
    passes = 2 if code > 11 else 1  # Linkwitz-Riley is Butterworth twice
    bands = butterworth(f"{side}pass", freq_hz, quality / passes) * passes
    draft.note("Quality is read as the order of the Butterworth or Linkwitz-Riley filter")
    return bands


def read_speaker(columns: dict[str, dict[str, Entry]], draft: Draft, channels: Channels, *, graphic: bool) -> None:
    sliders = defaultdict[str, dict[str, Entry]](dict)
    for column, entries in columns.items():
        for key, entry in entries.items():
            sliders[key.lstrip("abcdefghijklmnopqrstuvwxyz")][column] = entry
    habits = Habits(three_decimals=has_three_decimals([entry.text for entry in columns["frequencies"].values()]))
    points = []
    for _, slider in sorted(sliders.items(), key=lambda item: (len(item[0]), item[0])):
        texts = {"gains": "0", "filters": "0", "disabled": "0"} | {key: entry.text for key, entry in slider.items()}
        enabled, untouched = texts["disabled"] == "0", texts["gains"] == texts["filters"] == "0"
        if untouched and channels != ALL and not graphic:
            continue  # Peace saves a row of flat sliders for every speaker
        with draft.row(min(slider.values()).line, quiet=untouched or not enabled):
            freq_hz, gain_db = frequency(texts.get("frequencies"), draft, habits), number(texts["gains"], "Gain")
            if graphic:
                points += [(freq_hz, gain_db)] * enabled
                continue
            code = number(texts["filters"], "Filter")
            quality = 0 if code in (4, 5) else number(texts.get("qualities"), "Quality")
            draft.add(bands_of(code, freq_hz, gain_db, quality, draft), channels, enabled=enabled)
    if points and (channels == ALL or any(gain_db for _, gain_db in points)):
        draft.draw(points, channels)


def read(text: str, draft: Draft) -> None:
    sections = sections_of(text, draft)
    general, speakers = sections.pop("general", {}), sections.get("speakers", {})
    named = (re.fullmatch(r"(?:frequencies|gains|preamp)(\d{0,2})", name) for name in [*sections, *general])
    for suffix in sorted({match[1] for match in named if match}):
        target = speakers.get(f"speakertargets{suffix or 0}", Entry(0, suffix or "all"))
        columns, draft.line = {column: sections.pop(column + suffix, {}) for column in COLUMNS}, target.line
        if not (channels := channels_of(target.text, draft)):
            continue
        if preamp := general.get(f"preamp{suffix}"):
            with draft.row(preamp.line):
                draft.amplify(number(preamp.text, "PreAmp", "dB"), channels)
        read_speaker(columns, draft, channels, graphic=general.get("graphiceq", Entry(0, "")).text == "1")
    others = {key: entry for key, entry in general.items() if not re.fullmatch(SILENT_KEYS, key[:80])}
    others |= {f"[{name}]": min(entries.values()) for name, entries in sections.items() if name not in SILENT_SECTIONS}
    for key, entry in others.items():
        if entry.text not in ("", "0") or key.startswith("["):
            draft.note(f"left out: {key[:40]} is not a filter", entry.line)
