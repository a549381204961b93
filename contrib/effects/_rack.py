"""The rack: runs a bus's effects in order, fades them in and out, and keeps a faulty one from taking the sound down.

eqd loads it only for a bus that has effects. prepare() and check() run in the control process, the rest beside the audio.
"""

from __future__ import annotations

import difflib
import math
import mmap
import os
import pickle
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

import eqd
from eqd import Array, Effect, Fader, Place, Refusal, Settings

HANG_S = 1.0
STRIKES_PER_OVERRUN, STRIKE_LIMIT = 4, 40  # a cycle on time takes one strike back
IN_CALLBACK, IN_OPEN = 0, 2048  # where each thread writes in the blame file
NOTHING = Effect(0, (), {})


class Prepared(NamedTuple):
    """An effect on its way to the audio process."""

    name: str
    pickled: bytes
    delay: int


@dataclass(frozen=True)
class RackPlan:
    bus: str
    rate: int
    channels: int
    effects: tuple[Prepared, ...]
    failures: tuple[tuple[str, str], ...]  # those that could not be prepared, and why
    bypass: bool

    @property
    def delay(self) -> int:
        return sum(effect.delay for effect in self.effects)

    def start(self, before: Rack | None) -> Rack:
        """A rack that is fully in from its first sample, with the levels that `before` had reached."""
        rack = Rack(self, fade=False)
        if before and (before.plan.rate, before.plan.channels) == (self.rate, self.channels):
            old = before.guarded()
            for name, effect in rack.guarded().items():
                effect.inherit(old.get(name))
        return rack

    def fade_in(self) -> Rack:
        return Rack(self, fade=True)


@lru_cache(24)
def _prepare(name: str, rate: int, channels: tuple[str, ...], values: tuple[tuple[str, eqd.Value], ...]) -> Prepared:
    try:
        effect = eqd.find_effect(name)(rate, channels, dict(values))
        return Prepared(name, pickle.dumps(effect), int(effect.delay))
    except (Exception, SystemExit) as error:
        raise Refusal(f"{name}: {error if isinstance(error, Refusal | OSError) else repr(error)}") from None


def prepare_one(settings: Settings, bus: str, name: str, rate: int) -> Prepared:
    return _prepare(name, rate, settings.channels(bus), tuple(settings.values(Place("effect", name, bus)).items()))


def prepare(settings: Settings, bus: str, rate: int, off: Iterable[str]) -> RackPlan:
    """Never refuses: an effect that cannot be prepared, say because its file has gone, is left out and reported."""
    effects, failures, skipped = [], [], set(off)
    for name in settings.get(eqd.eq(bus), "effects"):
        try:
            if name not in skipped:
                effects.append(prepare_one(settings, bus, name, rate))
        except Refusal as error:
            failures.append((name, str(error)))
    bypass = settings.get(eqd.eq(bus), "bypass")
    return RackPlan(bus, rate, len(settings.channels(bus)), tuple(effects), tuple(failures), bypass)


def check(settings: Settings, place: Place) -> None:
    """Refuse a change to this section if it leaves an effect of the chain unable to start."""
    if place.kind == "eq":
        _prepare.cache_clear()  # so that a reload reads the effects' own files again
    for name in settings.get(eqd.eq(place.bus), "effects"):
        if place.name in ("", name):
            prepare_one(settings, place.bus, name, 48000)


@cache
def blame_file() -> mmap.mmap | bytearray:
    """Memory that outlives this process, in which the daemon finds "!BUS EFFECT " after a crash inside an effect."""
    if "EQD_BLAME" not in os.environ:
        return bytearray(4096)
    os.ftruncate(fd := int(os.environ["EQD_BLAME"]), 4096)
    return mmap.mmap(fd, 4096)


class Guarded(Effect):
    """Someone's effect, which is switched off if it raises, gives non-finite samples or keeps overrunning."""

    def __init__(self, prepared: Prepared, plan: RackPlan, ramp: Array) -> None:
        """Its input comes up along `ramp`, unheard, so that its delay lines and tails hold no sudden start."""
        self.prepared, self.rate, self.ramp, self.delay = prepared, plan.rate, ramp, prepared.delay + len(ramp)
        self.blame, self.label = blame_file(), f"!{plan.bus} {prepared.name} ".encode()
        self.frame_s = 1 / plan.rate if "EQD_BLAME" in os.environ else math.inf  # a file has no deadline
        self.fault, self.strikes, self.entered_at, self.effect = "", 0, math.inf, NOTHING
        self.attempt(IN_OPEN, self.open)

    def open(self) -> None:
        self.effect = pickle.loads(self.prepared.pickled)
        self.effect.open()

    def attempt(self, slot: int, action: Callable[..., Any], *args: Any) -> Any:
        self.blame[slot : slot + len(self.label)] = self.label
        try:
            return None if self.fault else action(*args)
        except (Exception, SystemExit) as error:
            self.fault = str(error) if isinstance(error, Refusal) else f"it raised {error!r}"
            return None
        finally:
            self.blame[slot] = 0

    def inherit(self, old: Any) -> None:
        if isinstance(old, Guarded) and not old.fault and old.rate == self.rate:
            self.attempt(IN_CALLBACK, self.effect.inherit, old.effect)

    def process(self, block: Array) -> None:
        if self.fault:
            return
        before, frames = block.copy(), block.shape[1]
        if len(self.ramp):
            block[:, : len(self.ramp)] *= self.ramp[:frames]
            self.ramp = self.ramp[frames:]
        self.entered_at = time.perf_counter()
        self.attempt(IN_CALLBACK, self.effect.process, block)
        late, self.entered_at = time.perf_counter() - self.entered_at > frames * self.frame_s, math.inf
        self.strikes = self.strikes + STRIKES_PER_OVERRUN if late else max(self.strikes - 1, 0)
        if self.strikes >= STRIKE_LIMIT:
            self.fault = "it kept overrunning the cycle"
        elif not np.vdot(block, block) < 1e70:  # beyond that, float32 has no room
            self.fault = self.fault or "it gave samples that are not finite"
        if self.fault:
            block[...] = before

    def meters(self) -> dict[str, float]:
        values = self.attempt(IN_OPEN, lambda: {str(key): float(value) for key, value in self.effect.meters().items()})
        return {key: value for key, value in (values or {}).items() if math.isfinite(value)}


class Bypass(Effect):
    """Puts the rack's input back, as late as the effects would have made it. They keep running, and so stay warm."""

    def __init__(self, source: list[Array], channels: int, delay: int) -> None:
        self.source, self.delay, self.line = source, delay, np.zeros((channels, delay))

    def process(self, block: Array) -> None:
        joined = np.concatenate([self.line, self.source[0]], axis=1)
        block[...], self.line = joined[:, : block.shape[1]], joined[:, block.shape[1] :]


class Rack:
    """A fader for each effect. One that is removed or moved fades to NOTHING where it stood, and is dropped later."""

    def __init__(self, plan: RackPlan, *, fade: bool) -> None:
        self.plan, self.lanes = plan, list[tuple[str, Fader]]()  # a lane that is on its way out has no name
        self.bypass, self.source = Fader(NOTHING, plan.rate), [np.empty(0)]
        self.in_use: list[Effect] = []
        self.update(plan, fade=fade)

    def guarded(self) -> dict[str, Guarded]:
        return {name: fader.wanted for name, fader in self.lanes if isinstance(fader.wanted, Guarded)}

    def update(self, plan: RackPlan | None, *, fade: bool = True) -> None:
        plan = plan or RackPlan(self.plan.bus, self.plan.rate, self.plan.channels, (), (), bypass=False)
        old, lanes = [(name, fader) for name, fader in self.lanes if name or not is_empty(fader)], []
        matcher = difflib.SequenceMatcher(None, [name for name, _ in old], [effect.name for effect in plan.effects])
        for change, old_start, old_end, start, end in matcher.get_opcodes():
            if change == "equal":
                lanes += old[old_start:old_end]
            else:
                lanes += [("", fader) for _, fader in old[old_start:old_end]]
                lanes += [(effect.name, Fader(NOTHING, plan.rate)) for effect in plan.effects[start:end]]
        # All are opened before any is handed over, so that the fades of one change start together.
        wanted = [(fader, self.effect_for(name, fader, plan, fade)) for name, fader in lanes]
        if not plan.bypass or plan.delay != self.bypass.wanted.delay or self.bypass.wanted is NOTHING:
            wanted.append((self.bypass, Bypass(self.source, plan.channels, plan.delay) if plan.bypass else NOTHING))
        for fader, effect in wanted:
            fader.wanted = effect
            if not fade:
                fader.current = fader.leaving = effect
        self.plan, self.lanes = plan, lanes
        self.hold_effects()

    def effect_for(self, name: str, fader: Fader, plan: RackPlan, fade: bool) -> Effect:
        prepared, now = next((each for each in plan.effects if each.name == name), None), fader.wanted
        if isinstance(now, Guarded) and (now.prepared, now.rate) == (prepared, plan.rate):
            return now
        return Guarded(prepared, plan, fader.ramp if fade else np.empty(0)) if prepared else NOTHING

    def hold_effects(self) -> None:
        """Keep a reference to every effect in use, so that the last one goes here and not in the callback."""
        self.in_use = [effect for _, fader in self.lanes for effect in (fader.wanted, fader.current, fader.leaving)]

    def process(self, block: Array) -> None:
        bypassing = not is_empty(self.bypass)
        if bypassing:
            self.source[0] = block.copy()
        for _, fader in self.lanes:
            fader.process(block)
        if bypassing:
            self.bypass.process(block)

    def report(self) -> dict[str, Any]:
        self.hold_effects()
        if any(time.perf_counter() - each.entered_at > HANG_S for each in self.in_use if isinstance(each, Guarded)):
            os._exit(70)  # the callback will never return; the blame file tells the daemon whom to leave out
        effects = self.guarded()
        faults = dict(self.plan.failures) | {name: effect.fault for name, effect in effects.items() if effect.fault}
        return {"faults": faults, "meters": [effect.meters() for effect in effects.values()]}


def is_empty(fader: Fader) -> bool:
    return fader.wanted is fader.current is fader.leaving is NOTHING
