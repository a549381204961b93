"""The presets of EasyEffects and of PulseEffects before it: every equalizer in the chain, but no other plugin."""

import json
import re
from typing import Any

from eqd import Band

from ._draft import ALL, Channels, Draft, Unusable
from ._lsp import KINDS, LEAST_APO_Q, MODES, LspBand, convert
from ._outline import Outline
from ._sections import RATE, decibels
from ._tree import Table, note_nulls, parse_json

NAME = "EasyEffects"
GSTREAMER_TYPES = {"peak": "Bell", "low-shelf": "Lo-shelf", "high-shelf": "Hi-shelf"}
MOST_BANDS, LEAST_HZ, MOST_GAIN_DB = 32, 10, 36
SILENT_FACTOR = 1e-7  # -140 dB, for the side that a full balance mutes


def recognises(text: str) -> bool:
    return bool(re.search(r'"plugins_order"\s*:|"equalizer(#\d+)?"\s*:\s*\{', text))


def is_on(plugin: Table) -> bool:
    return plugin.switch("state", default=True) and not plugin.switch("bypass")


def read_band(band: Table, pitch: float, draft: Draft) -> LspBand:
    note_nulls(band, draft)
    kind, mode = band.word("type", KINDS, "Bell"), band.word("mode", MODES, "RLC (BT)")
    freq_hz = band.number("frequency")
    if not (slope := re.fullmatch("x([1-4])", band.text("slope", "x1"))):
        raise Unusable(f"the slope {band.text('slope')[:30]!r} is not known")
    q = band.number("q", 4.36)
    if "q" not in band and "width" in band:
        q = freq_hz / band.number("width")
        draft.note("there is no q, so width is read as Hz and q as frequency / width, as in early PulseEffects")
    if kind in GSTREAMER_TYPES:
        kind, mode = GSTREAMER_TYPES[kind], "APO (DR)"
        draft.note("GStreamer's filter is read as the cookbook's, which is close but not the same")
    if kind == "Allpass" and mode[:3] in ("BWC", "LRX"):
        draft.note(f"the Allpass is read as that of RLC, whose phase differs from that of {mode[:3]}")
    return LspBand(
        kind, mode, freq_hz * 2 ** (pitch / 12), band.number("gain", 0), q, int(slope[1]), band.number("width", 4)
    )


def read_side(equalizer: Table, side: Table, pitch: float, draft: Draft, channels: Channels) -> None:
    draft.line = equalizer.line
    count = int(equalizer.number("num-bands", sum(key.startswith("band") for key in side)))
    bands = [side.table(f"band{index}") for index in range(min(count, len(side) + 1))]
    bands = [band for band in bands if band.text("type") != "Off"]
    soloing = any(band.text("solo").lower() == "true" for band in bands)
    for band in bands:
        with draft.row(band.line):
            enabled = not band.switch("mute") and band.switch("solo") == soloing
            found, gain_db = convert(read_band(band, pitch, draft), draft)
            draft.add(found, channels, gain_db=gain_db, enabled=enabled)


def read_equalizer(equalizer: Table, draft: Draft) -> None:
    draft.line = equalizer.line
    note_nulls(equalizer, draft)
    draft.amplify(equalizer.number("input-gain", 0) + equalizer.number("output-gain", 0))
    if balance := equalizer.number("balance", 0) / 100:
        for name, factor in (("left", 1 - balance), ("right", 1 + balance)):
            draft.amplify(decibels(max(factor, SILENT_FACTOR)), (name,))
    left = equalizer.table("left") or equalizer
    right = equalizer.table("right") if equalizer.switch("split-channels") else left
    pitches = [equalizer.number(f"pitch-{name}", 0) for name in ("left", "right")]
    if (left, pitches[0]) == (right, pitches[1]):
        read_side(equalizer, left, pitches[0], draft, ALL)
    else:
        read_side(equalizer, left, pitches[0], draft, ("left",))
        read_side(equalizer, right, pitches[1], draft, ("right",))


def read(text: str, draft: Draft) -> None:
    root = parse_json(text, draft)
    names = [name for name in ("output", "input") if root.table(name)]
    chain = root.table(names[draft.choose(names, 0)]) if names else root
    order = map(str, chain.array("plugins_order")) if "plugins_order" in chain else chain
    for name in dict.fromkeys(order):
        key = next((each for each in (name, f"{name}#0", name.removesuffix("#0")) if chain.table(each)), name)
        plugin = chain.table(key)
        draft.line = chain.lines.get(key, chain.lines.get("plugins_order", 0))
        if not name.startswith("equalizer"):
            if plugin and is_on(plugin) and name != "spectrum":
                draft.note(f"left out: {name[:40]} is not an equalizer")
        elif plugin and is_on(plugin):
            read_equalizer(plugin, draft)
        else:
            draft.note(f"left out: {name[:40]} {'is switched off' if plugin else 'has no settings'}")


def band_entry(band: Band | None) -> dict[str, Any]:
    kind = next(name for name, own in KINDS.items() if own == band.type) if band else "Off"
    band = band or Band()
    return {
        "type": kind,
        "mode": "APO (DR)",
        "slope": "x1",
        "frequency": band.freq,
        "gain": band.gain,
        "q": band.q_at(RATE),
        "width": 4.0,
        "mute": not band.enabled,
        "solo": False,
    }


def write(outline: Outline) -> str:
    pair = ("MONO", "MONO") if outline.positions == ("MONO",) else ("FL", "FR")
    if others := [each for each in outline.positions if each not in pair]:
        outline.notes.append(f"EasyEffects is stereo, so {' '.join(others)} are left out")
    sides = [outline.bands_on(position) for position in pair]
    for band in dict.fromkeys(sides[0] + sides[1]):
        if band.q_at(RATE) < LEAST_APO_Q or band.freq < LEAST_HZ:
            outline.notes.append(
                f"EasyEffects will limit the {band.type} at {band.freq:g} Hz: "
                f"its bands start at {LEAST_HZ} Hz and a Q of {LEAST_APO_Q}"
            )
    left, right = (10 ** (outline.gain_db_on(position) / 20) for position in pair)
    gain_db, balance = round(decibels((left + right) / 2), 6), 100 * (right - left) / (right + left)
    count, plugins = max(*map(len, sides), 1), dict[str, Any]()
    while MOST_BANDS * len(plugins) < count or gain_db:
        start, share_db = MOST_BANDS * len(plugins), min(max(gain_db, -MOST_GAIN_DB), MOST_GAIN_DB)
        size = max(min(count - start, MOST_BANDS), 1)
        entries = [
            {f"band{index}": band_entry(band) for index, band in enumerate([*side[start:], *[None] * size][:size])}
            for side in sides
        ]
        plugins[f"equalizer#{len(plugins)}"] = {
            "bypass": False,
            "mode": "IIR",
            "input-gain": share_db,
            "output-gain": 0.0,
            "balance": balance,
            "pitch-left": 0.0,
            "pitch-right": 0.0,
            "num-bands": size,
            "split-channels": entries[0] != entries[1],
            "left": entries[0],
            "right": entries[1],
        }
        gain_db, balance = gain_db - share_db, 0.0
    return json.dumps({"output": {"blocklist": [], "plugins_order": list(plugins), **plugins}}, indent=4) + "\n"
