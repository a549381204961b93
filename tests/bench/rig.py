"""What the benchmarks share: the curve, the peers that play it, and reading a process's figures."""

import json
import os
import statistics
from pathlib import Path

import numpy as np
from sandbox import wait_until

ROUNDS = int(os.environ.get("ROUNDS", 5))
NOISE = np.random.default_rng(0).uniform(-0.1, 0.1, (2, 48000))


def bands(count):
    """Peaks, as (Hz, dB, Q)."""
    return [(round(freq), 2 if index % 2 else -2, 2) for index, freq in enumerate(np.geomspace(30, 16000, count))]


def eq_conf(count, scope=""):
    return "".join(
        f"[{scope}band {n}]\nfreq = {f}\ngain = {g}\nq = {q}\n" for n, (f, g, q) in enumerate(bands(count), 1)
    )


def start_filter_chain(pw, name, count, device, param_eq=False):
    """PipeWire's own equalizer with the same bands, in a process of its own, as its manual starts it."""
    if param_eq:
        filters = [{"type": "bq_peaking", "freq": f, "gain": g, "q": q} for f, g, q in bands(count)]
        graph = {
            "nodes": [{"type": "builtin", "name": "eq", "label": "param_eq", "config": {"filters": filters}}],
            "inputs": ["eq:In 1", "eq:In 2"],
            "outputs": ["eq:Out 1", "eq:Out 2"],
        }
    else:
        graph = {
            "nodes": [
                {"type": "builtin", "name": f"b{n}", "label": "bq_peaking", "control": {"Freq": f, "Gain": g, "Q": q}}
                for n, (f, g, q) in enumerate(bands(count))
            ],
            "links": [{"output": f"b{n}:Out", "input": f"b{n + 1}:In"} for n in range(count - 1)],
        }
    args = {
        "filter.graph": graph,
        "audio.channels": 2,
        "audio.position": ["FL", "FR"],
        "capture.props": {"node.name": name, "media.class": "Audio/Sink", "priority.session": 0},
        "playback.props": {"node.name": f"{name}.out", "node.passive": True, "target.object": device},
    }
    modules = [{"name": f"libpipewire-module-{each}"} for each in ("rt", "protocol-native", "client-node", "adapter")]
    (path := pw.path / f"{name}.conf").write_text(
        json.dumps(
            {
                "context.spa-libs": {
                    "audio.convert.*": "audioconvert/libspa-audioconvert",
                    "support.*": "support/libspa-support",
                },
                "context.modules": [*modules, {"name": "libpipewire-module-filter-chain", "args": args}],
            }
        )
    )
    process = pw.spawn("pipewire", "-c", path)
    wait_until(lambda: (f"{name}.out", device) in pw.links(), process.log.read_text)
    return process


def family(pid):
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def cpu_s(pids):
    """The time on a core of every thread of these processes, in the kernel too."""
    return (
        sum(int(path.read_text().split()[0]) for pid in pids for path in Path(f"/proc/{pid}/task").glob("*/schedstat"))
        / 1e9
    )


def memory_mb(pids):
    """PSS; and a bound on it if no other program shared a page, since the benchmark itself has numpy loaded."""

    def total(pid, kind):
        lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
        return sum(int(line.split()[1]) for line in lines if line.startswith(kind)) * 1024 / 1e6

    alone = sum(total(pid, "Private_") for pid in pids) + max(total(pid, "Shared_") for pid in pids)
    return sum(total(pid, "Pss:") for pid in pids), alone


def ask(client, line):
    """One command on an open socket; a refusal is returned, not raised."""
    client.sendall(line.encode() + b"\n")
    reply = b""
    while not reply.endswith(b"\n") or reply.splitlines()[-1].startswith(b" "):
        reply += client.recv(65536)
    return reply.decode()


def spread(values, digits=0):
    return f"{statistics.median(values):.{digits}f} ({min(values):.{digits}f}–{max(values):.{digits}f})"


def ratio(ours, theirs):
    return f"{statistics.median(ours) / statistics.median(theirs):.2f}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    row(*cells)
    print("|---" * len(cells) + "|")
