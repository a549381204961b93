"""The row `PK Fc 100 Hz Gain 3 dB Q 1`, as Equalizer APO, Room EQ Wizard, AutoEq and Squiglink write it."""

import math
import re
from dataclasses import dataclass

import eqd
from eqd import Band

from ._draft import Channels, Draft, Unusable, number
from ._sections import BUTTERWORTH_Q, RATE, decibels, first_order, from_analog, from_digital, pair, warp

TYPES = {
    "peak": ("PK", "PEQ", "MODAL"),
    "lowshelf": ("LS", "LSC", "LSQ"),
    "highshelf": ("HS", "HSC", "HSQ"),
    "lowpass": ("LP", "LPQ", "LP1"),
    "highpass": ("HP", "HPQ", "HP1"),
    "bandpass": ("BP",),
    "notch": ("NO", "NOTCH", "NOTCHQ"),
    "allpass": ("AP", "AP2", "ALLPASS"),
}
KINDS = {code: kind for kind, codes in TYPES.items() for code in codes}
USUAL_Q = {"lowpass": BUTTERWORTH_Q, "highpass": BUTTERWORTH_Q, "bandpass": BUTTERWORTH_Q, "notch": 30.0}
USUAL_SLOPE = 0.9
FIELD = re.compile(r"(?<![a-z])(fc|gain|qp|q|bw oct|bw/60|bw|fp|t60 target)(?![a-z])[ =:]*", re.IGNORECASE)
GROUPED = r"([1-9]\d{0,2})[.,](\d{3})"


@dataclass(frozen=True)
class Habits:
    """What the rest of a file says about how to read a row."""

    corner_shelves: bool = False  # LS and HS with a Q give the corner, not the centre
    three_decimals: bool = False  # 20.000 Hz is 20 Hz


def has_three_decimals(frequencies: list[str]) -> bool:
    """Whether one of them, such as 105.000, shows that the mark before three digits is no thousands separator."""
    matches = (re.fullmatch(r"(\d+)[.,]\d{3}", each) for each in frequencies)
    return any(match and float(match[1]) > 24 for match in matches)


def frequency(text: str | None, draft: Draft, habits: Habits) -> float:
    text = re.sub(r"(?i) ?h ?z.*", "", text or "")
    if grouped := re.fullmatch(GROUPED, text):
        if not habits.three_decimals:
            draft.note("a mark before three digits is read as a thousands separator, so 8.000 Hz is 8000 Hz")
            return float(grouped[1] + grouped[2])
        draft.note("105.000 Hz is read as 105 Hz; Equalizer APO would make it 105000 Hz")
    return number(text, "Fc", "Hz")


def shelf(kind: str, freq_hz: float, gain_db: float, q: float = 0, slope: float = 0, *, corner: bool = False) -> Band:
    """A shelf by its Q, or by the cookbook's slope S, where 1 is 12 dB an octave."""
    a = 10 ** (gain_db / 40)
    if q < 0 or slope < 0:
        raise Unusable("its Q or slope is negative")
    if not slope and not q:
        slope, corner = USUAL_SLOPE, False
    if slope:
        if (damping := (a + 1 / a) * (1 / slope - 1) + 2) <= 0:
            raise Unusable(f"a slope of {12 * slope:g} dB is too steep for a shelf of {gain_db:g} dB")
        q = 1 / math.sqrt(damping)
    if corner:
        shift = 10 ** (abs(gain_db) / 80 * ((q**-2 - 2) / (a + 1 / a) + 1))
        freq_hz = freq_hz * shift if kind == "lowshelf" else freq_hz / shift
    return Band(kind, freq_hz, gain_db, q)


def add_coefficients(text: str, draft: Draft, channels: Channels, enabled: bool) -> None:
    values = [number(each, "a coefficient") for each in text.split()[:8]]  # eight are too many already
    half = len(values) // 2
    bands, gain_db = from_digital(values[:half], values[half:])
    draft.add(bands, channels, gain_db=gain_db, enabled=enabled)
    draft.note(f"the coefficients are taken to be for {RATE} Hz, and only their magnitude is kept")


def add_row(text: str, draft: Draft, channels: Channels, habits: Habits, *, enabled: bool) -> None:
    """`text` is what follows ON or OFF."""
    text = " ".join(text.split())
    if raw := re.fullmatch(r"IIR Order \d+ Coefficients (.*)", text, re.IGNORECASE):
        return add_coefficients(raw[1], draft, channels, enabled)
    text = re.sub(r"(?i)^(LP|HP|LS|HS|Notch)[ _]Q (?=[a-z])", r"\1Q ", text)
    head, *rest = FIELD.split(text)
    fields = {key.lower(): value.strip(" ,;") for key, value in zip(rest[::2], rest[1::2])}
    title = re.fullmatch(r"(?i)(.*?)(?:[ _]?([-+]?[\d.,]+) ?dB(?:/oct)?)?[ ,;]*", head[:60])
    assert title
    code = re.sub("[ _-]", "", title[1]).upper()
    if code == "NONE" and "gain" not in fields:
        return None
    if code not in KINDS and code != "LT":
        raise Unusable(f"eqd has no filter of the type {head.strip()[:30]!r}")

    def value(key: str, what: str, default: float | None = None) -> float:
        if key not in fields and default is not None:
            return default
        # Words after a value are ignored, as Equalizer APO ignores them.
        return number(re.sub(r"(?i)(?<=[\d.]) ?(db|hz| [^\d]).*", "", fields.get(key, "")), what)

    freq_hz, q = frequency(fields.get("fc"), draft, habits), value("q", "Q", 0)
    if code == "LT":  # a Linkwitz transform: zeros on the speaker's resonance, and poles where it should be
        zero, pole = warp(freq_hz), warp(value("fp", "Fp"))
        bands, gain_db = from_analog(pair(zero, q), pair(pole, value("qp", "Qp")))
        return draft.add(bands, channels, gain_db=gain_db + 2 * decibels(zero / pole), enabled=enabled)
    kind = KINDS[code]
    gain_db = value("gain", "Gain") if kind in eqd.GAIN_TYPES else 0.0
    if kind.endswith("shelf"):
        slope = number(title[2], "the slope") / 12 if title[2] else 0
        corner = code in ("LS", "HS") and bool(slope or habits.corner_shelves)
        if code in ("LS", "HS") and q and not slope and gain_db and enabled and draft.reading not in ("apo", "autoeq"):
            draft.note(
                "LS or HS with a Q is read with Fc as its "
                + (
                    "corner, as Equalizer APO does; --as autoeq makes it the centre"
                    if corner
                    else "centre, as AutoEq and Squiglink mean it; --as apo makes it the corner"
                )
            )
        if "bw oct" in fields:
            draft.note("BW Oct is ignored on a shelf, as Equalizer APO ignores it")
        band = shelf(kind, freq_hz, gain_db, q, slope, corner=corner)
    elif code in ("LP1", "HP1"):
        band = first_order(kind, warp(freq_hz))
    else:
        octaves = value("bw oct", "BW Oct", 0) or value("bw/60", "BW/60", 0) / 60
        if not (q or octaves or kind in USUAL_Q):
            raise Unusable("it has neither a Q nor a BW Oct")
        if title[2]:
            draft.note(f"the slope is ignored on {code}, as Equalizer APO ignores it")
        band = Band(kind, freq_hz, gain_db, q or USUAL_Q.get(kind, Band.q), octaves)
    return draft.add([band], channels, enabled=enabled)
