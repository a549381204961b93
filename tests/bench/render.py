"""eqctl render beside sox, with the same bands on the same file. Each figure is the whole command's, start included."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

EQCTL = Path(__file__).resolve().parents[2] / "eqctl"
RATE, ROUNDS = 44100, 5
CASES = ((240, "wav", 10), (240, "wav", 31), (240, "flac", 10), (240, "flac", 31), (10, "wav", 10))  # seconds first


def commands(source, count):
    """By program: the command, and the file that it writes. sox gets -D, since render does not dither."""
    bands = [(round(freq), 3 if index % 2 else -3) for index, freq in enumerate(np.geomspace(25, 16000, count))]
    q, preset = 1.41 if count == 10 else 4.32, source.with_name("bands.conf")
    preset.write_text(
        "".join(f"[band {n}]\nfreq = {freq}\ngain = {gain}\nq = {q}\n" for n, (freq, gain) in enumerate(bands, 1))
    )
    effects = [word for freq, gain in bands for word in ("equalizer", str(freq), f"{q}q", str(gain))]
    ours, theirs = source.with_stem("eqd"), source.with_stem("sox")
    return {
        "eqd": ([EQCTL, "render", "--preset", preset, source, ours], ours),
        "sox": (["sox", "-D", source, theirs, *effects], theirs),
    }


def run():
    print("| 16-bit stereo file | Bands | eqctl render, s | sox, s | sox / render | Largest difference, LSB |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        # Python keeps its compiled modules, as it does for an installed eqd; the first round fills that cache.
        env = os.environ | {"EQD_PYTHON": sys.executable, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        for seconds, kind, count in CASES:
            source = Path(folder, f"in.{kind}")
            soundfile.write(source, np.random.default_rng(0).integers(-4000, 4000, (RATE * seconds, 2), np.int16), RATE)
            programs = commands(source, count)
            times_s = {name: [] for name in programs}
            for _ in range(ROUNDS + 1):
                for name, (command, _) in programs.items():
                    started_at = time.perf_counter()
                    subprocess.run(command, env=env, check=True)
                    times_s[name].append(time.perf_counter() - started_at)
            ours, theirs = (each[1:] for each in times_s.values())
            cells = [f"{statistics.median(each):.2f} ({min(each):.2f} to {max(each):.2f})" for each in (ours, theirs)]
            difference = np.abs(
                np.subtract(*(soundfile.read(path, dtype="int16")[0] for _, path in programs.values()))
            ).max()
            ratio = statistics.median(theirs) / statistics.median(ours)
            print(
                f"| {seconds} s {kind.upper()} | {count} | {' | '.join(cells)} | {ratio:.2f} | {difference} |",
                flush=True,
            )


if __name__ == "__main__":
    run()
