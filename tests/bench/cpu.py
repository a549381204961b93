"""CPU in a real graph, over all of a peer's threads: µs a cycle, stereo at 48 kHz, median (least–most)."""

import os
import time

from rig import NOISE, ROUNDS, cpu_s, eq_conf, family, heading, ratio, row, spread, start_filter_chain
from sandbox import Sandbox, end, wait_until

TURN_S = 2
QUANTA = [int(each) for each in os.environ.get("QUANTA", "1024 256 64").split()]


def turn(pw, sink, pids, frames, samples=NOISE, **options):
    """Only this peer plays. Each has a device of its own, so the others are not scheduled meanwhile."""
    player = pw.play(samples, "player", "--target", sink, repeat=10, latency=frames, **options)
    wait_until(lambda: ("player", sink) in pw.links())
    time.sleep(0.4)
    before, started = cpu_s(pids), time.monotonic()
    time.sleep(TURN_S)
    share = (cpu_s(pids) - before) / (time.monotonic() - started)
    end(player)
    return share * frames / options.get("rate", 48000) * 1e6


def bands_beside_filter_chain(count):
    with Sandbox(("speakers", "second", "third")) as pw:
        pw.start_eqd("[eq]\noutput = speakers\n[eqd]\ncapture = none\n" + eq_conf(count))
        peers = {"eqd": family(pw.eqd.pid), "biquads": [start_filter_chain(pw, "biquads", count, "second").pid]}
        if (version := pw.ask("status")["pipewire"]) >= "1.4":
            peers["param"] = [start_filter_chain(pw, "param", count, "third", param_eq=True).pid]
        for frames in QUANTA:
            pw.set_clock("force-quantum", frames)
            ours, *others = zip(*([turn(pw, *peer, frames) for peer in peers.items()] for _ in range(ROUNDS)))
            cells = [cell for theirs in others for cell in (spread(theirs), ratio(ours, theirs))]
            row(version, count, frames, spread(ours), *[*cells, "-", "-"][:4])


def effects_beside_bands():
    with Sandbox() as pw:
        pw.start_eqd(eq_conf(10) + "[agc]\ntarget = -12\n[limiter]\nceiling = -36\n[compressor]\nthreshold = -36\n")
        turns = {"none": [], "agc compressor limiter": []}
        for _ in range(ROUNDS):
            for effects, costs in turns.items():
                pw.eqctl("set", "effects", effects)
                costs.append(turn(pw, "eqd", family(pw.eqd.pid), 1024))
        pw.play(NOISE)
        wait_until(
            lambda: all(
                abs(pw.ask("meters").get(key, 0)) > 1 for key in ("agc_gain_db", "compressor_gr_db", "limiter_gr_db")
            ),
            lambda: f"all three to be working: {pw.ask('meters')}",
        )
        alone, working = turns.values()
        heading("10 bands", "With agc, compressor and limiter working", "Ratio")
        row(spread(alone), spread(working), ratio(working, alone))


def run():
    heading("PipeWire", "Bands", "Frames", "eqd", "filter-chain", "Ratio", "param_eq", "Ratio")
    for count in map(int, os.environ.get("BANDS", "10 31 64").split()):
        bands_beside_filter_chain(count)
    print()
    effects_beside_bands()
