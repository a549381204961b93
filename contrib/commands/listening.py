"""Hearing the difference: bypass, compare, undo and redo."""

import asyncio
import math
from dataclasses import replace

import numpy as np

import eqd
from eqd import Band, Call, Curve, Refusal, Reply, command


@command("bypass [on|off|toggle]", "hear the sound untouched; alone, it toggles")
def set_bypass(call: Call, word: str = "toggle") -> Reply:
    reply: Reply = eqd.set_value(call, "bypass", word)
    return replace(reply, lines=[eqd.show(reply.data["bypass"])])


def loudness_db(curve: Curve) -> float:
    """How much louder a curve makes pink noise, by ITU-R BS.1770's K-weighting."""
    freqs_hz = np.geomspace(20, min(20000, curve.rate * 0.499), 1000)
    weighting = Curve(curve.rate, ((Band("highshelf", 1500, 4), Band("highpass", 38, q=0.5)),))
    weights = 10 ** (weighting.response_db(freqs_hz) / 10)
    return 10 * math.log10(np.mean(weights * 10 ** (curve.response_db(freqs_hz) / 10)) / np.mean(weights))


@command("compare [on|off|toggle]", "hear no curve, at the curve's loudness, for five minutes at most")
def set_compare(call: Call, word: str = "toggle") -> Reply:
    daemon, state = call.daemon, call.state

    def level_matched(curve: Curve) -> Curve:
        return Curve(curve.rate, ((),) * len(curve.channels), loudness_db(curve))

    def time_out() -> None:
        if state.comparing is level_matched:  # else a later command has taken over
            state.comparing = None
            daemon.refresh()

    on = not state.comparing if word == "toggle" else eqd.Param(False, "").parse(word)
    state.comparing = level_matched if on else None
    if on:
        asyncio.get_running_loop().call_later(call.settings.get(eqd.DAEMON, "compare_time"), time_out)
    daemon.refresh()
    return Reply({"compare": on}, [eqd.show(on)])


@command("redo", "make the change that undo took back")
@command("undo", "take back the last change; a run of adjust on one value is one change")
def step_history(call: Call) -> None:
    daemon, name = call.daemon, call.words[0]
    source, target = (daemon.undo, daemon.redo) if name == "undo" else (daemon.redo, daemon.undo)
    if not source:
        raise Refusal(f"there is nothing to {name}", "CONFLICT")
    target.append(daemon.settings)
    daemon.step = ""
    daemon.apply(source.pop())
