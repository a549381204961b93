"""A band of the LSP equalizer, which is EasyEffects' own, as eqd's bands.

Its mode is a family and a transform. APO is the cookbook. RLC repeats a cookbook filter with another Q. BWC builds on
Butterworth poles, which q pulls towards the axis, and LRX is BWC twice. (BT) is bilinear, (MT) is matched-Z.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

import eqd
from eqd import Band

from ._draft import Draft
from ._limits import SECTIONS
from ._sections import RATE, Polynomial, Unusable, decibels, first_order, from_analog, from_digital, pair, warp

KINDS = {
    "Bell": "peak",
    "Resonance": "peak",
    "Lo-shelf": "lowshelf",
    "Hi-shelf": "highshelf",
    "Lo-pass": "lowpass",
    "Hi-pass": "highpass",
    "Notch": "notch",
    "Allpass": "allpass",
    "Bandpass": "bandpass",
}
MODES = ("APO (DR)", *(f"{family} ({way})" for family in ("RLC", "BWC", "LRX") for way in ("BT", "MT")))
LEAST_APO_Q = 0.1
Section = tuple[Polynomial, Polynomial]  # in s, with the band's frequency at 1
Result = tuple[list[Band], float]  # bands, and a gain in dB


@dataclass(frozen=True)
class LspBand:
    type: str
    mode: str
    freq_hz: float
    gain_db: float
    q: float
    slope: int
    width_octaves: float


def rlc(band: LspBand) -> list[Band]:
    gain_db, q = band.gain_db / band.slope, (1 + band.q) / 2
    spread = math.sqrt(10 ** (gain_db / 20) + 10 ** (-gain_db / 20))
    q = {"Bell": (0.5 + band.q / band.slope) / spread, "Resonance": q * spread}.get(band.type, q)
    return [Band(KINDS[band.type], band.freq_hz, gain_db, q)] * (1 if band.type == "Notch" else band.slope)


def bwc(band: LspBand) -> tuple[list[Section], float]:
    """Sections, and a gain in dB."""
    step, sections = 10 ** (band.gain_db / (40 * band.slope)), list[Section]()
    half = 10 ** (band.gain_db / 40)
    pull = 1 + band.q * (1 - math.exp(2 - half - 1 / half) if "shelf" in band.type else 1)
    gain_db = band.gain_db / 2 if "shelf" in band.type else 0
    for angle in (math.pi * (2 * index + 1) / (4 * band.slope) for index in range(band.slope)):
        radius = math.hypot(math.sin(angle), math.cos(angle) / pull)
        q = radius * pull / (2 * math.cos(angle))
        if band.type == "Lo-pass":
            sections.append(((0, 0, 1), pair(radius, q)))
        elif band.type == "Hi-pass":
            sections.append(((radius**2, 0, 0), pair(1 / radius, q)))
        elif band.type == "Bell":
            wide = radius / max(step, 1 / step)
            boost = [(pair(wide, q), pair(radius, q)), (pair(1 / wide, q), pair(1 / radius, q))]
            sections += boost if step > 1 else [(bottom, top) for top, bottom in boost]
        else:
            low, sign = radius / math.sqrt(step), 1 if band.type == "Hi-shelf" else -1
            sections.append((pair(low**sign, q), pair(low**-sign, q)))
            gain_db += 2 * sign * decibels(low)
    return sections, gain_db


def matched(section: Section, freq_hz: float) -> Result:
    """Each root s goes to exp(s T), and the level is matched at a tenth of the band's frequency."""
    omega = 2 * math.pi * freq_hz / RATE
    top, bottom = (np.append(np.poly(np.exp(np.roots(each) * omega)).real, [0, 0])[:3] for each in section)
    analog = np.polyval(section[0], 0.1j) / np.polyval(section[1], 0.1j)
    digital = np.polyval(top, np.exp(0.1j * omega)) / np.polyval(bottom, np.exp(0.1j * omega))
    return from_digital((top * abs(analog / digital)).tolist(), bottom.tolist())


def bilinear(section: Section, freq_hz: float) -> Result:
    u = warp(freq_hz)
    top, bottom = ((s2 / u**2, s1 / u, s0) for s2, s1, s0 in section)
    return from_analog(top, bottom)


def joined(*results: Result) -> Result:
    return [band for bands, _ in results for band in bands], sum(gain_db for _, gain_db in results)


def two_edges(band: LspBand, draft: Draft) -> Result:
    """Bandpass and the ladders are one filter at each edge of their width."""
    low, high = (replace(band, freq_hz=band.freq_hz * 2 ** (side * band.width_octaves / 2)) for side in (-1, 1))
    if band.type == "Bandpass" and band.mode.startswith("RLC"):  # here the slope counts poles, not pairs of them
        pairs, odd = divmod(band.slope, 2)
        edges = [(replace(low, type="Hi-pass", slope=pairs)), replace(high, type="Lo-pass", slope=pairs)]
        singles = [first_order(KINDS[edge.type], warp(min(edge.freq_hz, 0.49 * RATE))) for edge in edges] * odd
        return joined((singles, 0), *(convert(edge, draft) for edge in edges if pairs))
    if band.type == "Bandpass":
        return joined(convert(replace(low, type="Hi-pass"), draft), convert(replace(high, type="Lo-pass"), draft))
    first, gain_db = ("Hi-shelf", band.gain_db) if band.type == "Ladder-pass" else ("Lo-shelf", -band.gain_db)
    return joined(
        convert(replace(low, type=first), draft),
        convert(replace(high, type="Lo-shelf", gain_db=gain_db), draft),
        ([], -gain_db),
    )


def convert(band: LspBand, draft: Draft) -> Result:
    if band.mode not in MODES or band.type not in (*KINDS, "Ladder-pass", "Ladder-rej"):
        raise Unusable(f"the type {band.type[:30]!r} in the mode {band.mode[:30]!r} is not known")
    if band.q < 0 or band.freq_hz <= 0 or abs(band.gain_db) > 120:
        raise Unusable("its frequency, gain or q is out of range")
    family, band = band.mode[:3], replace(band, freq_hz=min(band.freq_hz, 0.49 * RATE))
    if band.type not in KINDS or (band.type == "Bandpass" and family != "APO"):
        return two_edges(band, draft)
    kind = KINDS[band.type]
    if family == "APO":
        return [Band(kind, band.freq_hz, band.gain_db, max(band.q, LEAST_APO_Q))], 0
    if kind == "allpass" or (kind in eqd.GAIN_TYPES and not band.gain_db):
        return rlc(band), 0
    if family == "RLC" or band.type in ("Notch", "Resonance"):
        if "BT" in band.mode:
            return rlc(band), 0
        factors = [eqd.PROTOTYPES[kind](10 ** (each.gain / 40), each.q) for each in rlc(band)]
        sections, gain_db = [((n2, n1, n0), (d2, d1, d0)) for n2, n1, n0, d2, d1, d0 in factors], 0.0
    elif family == "LRX":
        slope = band.slope * (1 if kind.endswith("pass") else 2)
        half = convert(replace(band, mode="BWC" + band.mode[3:], gain_db=band.gain_db / 2, slope=slope), draft)
        return joined(half, half)
    else:
        sections, gain_db = bwc(band)
    draft.count(SECTIONS, len(sections))
    transform = matched if "MT" in band.mode else bilinear
    return joined(([], gain_db), *(transform(section, band.freq_hz) for section in sections))
