"""CamillaDSP's YAML: the Biquad and Gain filters that its pipeline uses. Exports are for version 3 and later."""

import re
from collections import Counter

import eqd
from eqd import Band

from ..common.layouts import usual_positions
from ._draft import ALL, Channels, Draft, Unusable, number, positions_for
from ._filter_rows import shelf
from ._limits import USES
from ._outline import Outline, digits
from ._sections import RATE, butterworth, decibels, from_digital
from ._tree import Table
from ._yaml import parse_yaml

NAME = "CamillaDSP"
TYPES = {"Peaking" if kind == "peak" else kind.title(): kind for kind in eqd.PROTOTYPES}


def recognises(text: str) -> bool:
    return bool(re.search(r"(?m)^[ \t]*filters:[ \t]*(#.*)?$", text) and "parameters:" in text)


def add_filter(entry: Table, rate: float, draft: Draft, channels: Channels) -> None:
    values = entry.table("parameters")
    family, name = entry.word("type", ("Gain", "Biquad")), values.word("type", TYPES)
    if family == "Gain":
        gain = values.number("gain")
        draft.amplify(decibels(gain) if values.text("scale") == "linear" else gain, channels)
        if values.switch("inverted") or values.switch("mute"):
            draft.note("only the gain is kept, not inverted or mute")
    elif family == "Biquad" and name in TYPES:
        kind, freq_hz = TYPES[name], values.number("freq")
        gain_db = values.number("gain") if kind in eqd.GAIN_TYPES else 0
        if values.get("slope") and kind.endswith("shelf"):
            draft.add([shelf(kind, freq_hz, gain_db, slope=values.number("slope") / 12)], channels)
        else:
            octaves = values.number("bandwidth", 0)
            draft.add([Band(kind, freq_hz, gain_db, Band.q if octaves else values.number("q"), octaves)], channels)
    elif family == "Biquad" and name == "Free":
        top, bottom = [values.number(key) for key in ("b0", "b1", "b2")], [1, values.number("a1"), values.number("a2")]
        bands, gain_db = from_digital(top, bottom, rate)
        draft.add(bands, channels, gain_db=gain_db)
    elif combo := re.fullmatch("(Butterworth|LinkwitzRiley|)(Highpass|Lowpass)(FO)?", name):
        passes, order = 2 if combo[1] == "LinkwitzRiley" else 1, 1 if combo[3] else values.number("order")
        draft.add(butterworth(combo[2].lower(), values.number("freq"), order / passes) * passes, channels)
    else:
        raise Unusable(f"eqd has no band for {f'{family} {name}'.strip()[:60] or 'an undefined or untyped filter'}")


def read(text: str, draft: Draft) -> None:
    root = parse_yaml(text, draft)
    filters, devices = root.table("filters"), root.table("devices")
    steps, uses = root.tables("pipeline"), dict[tuple[str, int], list[int]]()
    given = [step.array("channels") if step.get("channel") is None else [step["channel"]] for step in steps]
    indexes = [[int(number(each, "a channel")) for each in channels] for channels in given]
    highest = max((index for each in indexes for index in each), default=0)
    positions = positions_for(devices.table("playback").number("channels", max(highest + 1, 2)))
    turns = Counter[tuple[str, int]]()  # how often each filter has been used on each channel
    for step, named in zip(steps, indexes):
        with draft.row(step.line):
            if step.switch("bypassed") or step.get("channels") == []:
                continue
            if step.text("type") != "Filter":
                raise Unusable(f"the {step.text('type')[:20]} step {step.text('name')[:40]} is not a filter")
            if not all(0 <= index < len(positions) for index in named):
                raise Unusable("it is for a channel that the playback device does not have")
            for name in map(str, step.array("names")):
                draft.count(USES, len(named or positions))
                for index in named or range(len(positions)):
                    turn = turns[name, index]
                    turns[name, index] += 1
                    if turn >= eqd.MAX_BANDS:
                        raise draft.refusal(f"{name[:40]} is used over {eqd.MAX_BANDS} times")
                    uses.setdefault((name, turn), []).append(index)
    if not steps:
        draft.note("there is no pipeline, so every filter is read, for all channels", 0)
        uses = {(name, 0): list(range(len(positions))) for name in filters}
    for (name, _), on in uses.items():
        with draft.row(filters.lines.get(name, root.line)):
            channels = ALL if len(on) == len(positions) else tuple(positions[index] for index in sorted(on))
            add_filter(filters.table(name), devices.number("samplerate", RATE), draft, channels)


def write(outline: Outline) -> str:
    types = {kind: name for name, kind in TYPES.items()}
    # Indexes follow the usual order of a device's channels, whatever order eq.conf lists them in.
    count = next((count for count in range(1, 9) if {*outline.positions} <= {*usual_positions(count)}), 0)
    order = usual_positions(count) if count else outline.positions
    entries = [("preamp", "Gain", {"gain": digits(outline.preamp_db)}, Band())]
    entries += [
        (f"trim_{index}", "Gain", {"gain": digits(trim.gain)}, trim) for index, trim in enumerate(outline.trims, 1)
    ]
    for index, band in enumerate(outline.bands, 1):
        values = {"type": types[band.type], "freq": digits(band.freq), "q": digits(band.q_at(RATE))}
        gain = {"gain": digits(band.gain)} if band.type in eqd.GAIN_TYPES else {}
        entries.append((f"band_{index}", "Biquad", values | gain, band))
    lines, steps, last_step = ["filters:"], ["pipeline:"], list[str]()
    for name, family, values, band in entries:
        lines += [
            f"  {name}:",
            f"    type: {family}",
            "    parameters:",
            *(f"      {key}: {text}" for key, text in values.items()),
        ]
        on = outline.positions_of(band) if "all" not in band.channel else order
        step = [
            "  - type: Filter",
            f"    channels: {sorted(map(order.index, on))}",
            *["    bypassed: true"] * (not band.enabled),
        ]
        steps += [*step, "    names:"] * (step != last_step) + [f"      - {name}"]
        last_step = step
    return "\n".join(["# Add your devices section to this.", *lines, *steps]) + "\n"
