"""Dropouts at the device in each turn of 10 s, at 256 frames, with every core loaded.

eqd meanwhile takes commands, reloads and preset switches as fast as it can answer, and its meters are watched.
filter-chain is left alone.
"""

import itertools
import os
import subprocess
import threading

import numpy as np
from rig import ROUNDS, ask, eq_conf, heading, row, start_filter_chain
from sandbox import ROOT, Sandbox, end, wait_until
from sound import above, tones

TURN_S = 10
LINES = ("adjust 1 gain 1", "set 5 gain -3", "preset use rock", "adjust 1 gain -1", "status", "reload", "preset next")


def flood(pw, stop, counts):
    with pw.connect() as client:
        for count, line in enumerate(itertools.cycle(LINES)):
            assert ask(client, line).endswith("ok\n")
            if stop.is_set():
                return counts.append(count)


def turn(pw, sink, device, counts):
    player, recorder = (
        pw.play(tones(110), "player", "--target", sink, repeat=40, latency=256),
        pw.record(device, latency=256),
    )
    wait_until(lambda: recorder.level(110)[0] > -40)
    stop = threading.Event()
    flooder = threading.Thread(target=flood, args=(pw, stop, counts))
    busy = [pw.spawn("sh", "-c", "while :; do :; done") for _ in os.sched_getaffinity(0)]
    if sink == "eqd":
        busy.append(pw.spawn(ROOT / "eqctl", "subscribe", "meters", stdout=subprocess.DEVNULL))
        flooder.start()
    heard = recorder.take(TURN_S)
    stop.set()
    for process in (*busy, player, recorder.process):
        end(process)
    if sink == "eqd":
        flooder.join()
    breaks = np.flatnonzero(np.abs(above(heard[:1])[0]) > 1e-4)  # a tone that breaks off clicks
    return int(np.count_nonzero(np.diff(breaks, prepend=-9999) > 1024))


def run():
    with Sandbox(("speakers", "second")) as pw:
        pw.start_eqd("[eq]\noutput = speakers\n[eqd]\ncapture = none\n" + eq_conf(10))
        start_filter_chain(pw, "biquads", 10, "second")
        pw.set_clock("force-quantum", 256)
        counts = []
        ours, theirs = zip(
            *((turn(pw, "eqd", "speakers", counts), turn(pw, "biquads", "second", counts)) for _ in range(ROUNDS))
        )
        status = pw.ask("status")
        heading("PipeWire", "Real time", "eqd", "filter-chain", "Commands a second")
        row(
            status["pipewire"],
            "yes" if status["realtime"] else "no",
            *(", ".join(map(str, each)) for each in (ours, theirs)),
            round(sum(counts) / ROUNDS / TURN_S),
        )
