"""What status says beyond the state of the stream."""

import os
import time
from typing import Any

import eqd

from .presets import profile


def notes(call: eqd.Call) -> list[str]:
    daemon, state, mic = call.daemon, call.state, call.daemon.buses.get("mic")
    found = [*daemon.problems.values(), *state.faults.values(), *(mic.report.get("notes", []) if mic else [])]
    found += [f"{name} is absent; playing to {eqd.show(state.plan.targets) or 'nothing'}" for name in state.absent]
    turned = [node for node in daemon.graph.nodes.values() if node.ours and node.gain != 1]
    return found + [f"a mixer has set {node.name} to {100 * node.gain ** (1 / 3):.0f}%" for node in turned]


def details(call: eqd.Call) -> dict[str, Any]:
    daemon, state, mic = call.daemon, call.state, call.daemon.buses.get("mic")
    sink, (correction_name, correction) = daemon.graph.named(eqd.sink_name(call.bus)), state.correction
    return {
        "delay_frames": state.plan.delay,
        **profile(call.settings, call.bus),
        "correction": correction_name if correction else None,
        "preamp_db": round(state.curve.gain_db, 2) + 0.0,
        "peak_db": round(eqd.peak_db(state.curve), 2) + 0.0,
        **{key: call.settings.get(eqd.eq(call.bus), key) for key in ("effects", "volume", "mute", "bypass")},
        "compare": bool(state.comparing),
        "microphone": mic and ("open" if mic.report.get("running") else "closed"),
        "config": str(daemon.config),
        "version": eqd.VERSION,
        "pipewire": daemon.graph.version if daemon.graph.core else None,
        "pid": os.getpid(),
        "sink_id": sink and sink.id,
        "uptime_s": int(time.monotonic() - daemon.started_at),
        "notes": notes(call),
    }
