"""Are the programs there, new enough and running?"""

import grp
import os
import platform
import re
import resource
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import eqd

from ..common.graph import DetailedGraph
from .findings import Finding, Patient

OLDEST_PIPEWIRE, OLDEST_WIREPLUMBER = "0.3.65", "0.4.13"  # that eqd is tested on
RESTART_PIPEWIRE = "systemctl --user restart pipewire pipewire-pulse wireplumber"
BUSY_PERCENT = 70
RTKIT_SERVICE = Path("/usr/share/dbus-1/system-services/org.freedesktop.RealtimeKit1.service")


def numbers(version: str) -> list[int]:
    return list(map(int, re.findall(r"\d+", version)))


def own_version() -> Finding:
    versions = f"eqd {eqd.VERSION} on Python {platform.python_version()} with numpy {np.__version__}"
    return Finding("version", "ok", versions)


def judge_version(check: str, title: str, version: str, oldest: str) -> Finding:
    if version and numbers(version) < numbers(oldest):
        return Finding(
            check,
            "note",
            f"{title} {version} is older than any that eqd is tested on",
            f"upgrade it to {oldest} or later",
        )
    return Finding(check, "ok", f"{title} {version or 'runs'}")


def judge_server(version: str, library: str) -> Finding:
    if version != library:
        message = f"PipeWire {version} runs, but the library is {library}, as after an upgrade"
        return Finding("server", "note", message, RESTART_PIPEWIRE)
    return judge_version("server", "PipeWire server", version, OLDEST_PIPEWIRE)


def installed_wireplumber() -> str:
    """WirePlumber 0.4 does not tell PipeWire its version, so the program is asked."""
    with suppress(OSError, subprocess.TimeoutExpired):
        said = subprocess.run(["wireplumber", "--version"], capture_output=True, timeout=5).stdout
        versions = re.findall(r"\d+\.\d+\.\d+", eqd.text_of(said))
        return versions[-1] if versions else ""
    return ""


def check_session_manager(graph: DetailedGraph) -> Finding:
    for client in graph.clients.values():
        if client.get("wireplumber.daemon") == "true":
            version = client.get("application.version") or installed_wireplumber()
            return judge_version("wireplumber", "WirePlumber", version, OLDEST_WIREPLUMBER)
    fix = "systemctl --user enable --now wireplumber"
    if any(client.get("application.name") == "pipewire-media-session" for client in graph.clients.values()):
        fix = f"systemctl --user disable --now pipewire-media-session; {fix}"
    return Finding("wireplumber", "problem", "WirePlumber is not running, so no stream is sent to eqd", fix)


def pulseaudio_runs() -> bool:
    """Whether the PulseAudio socket is served by PulseAudio itself. Asking it with pactl could start one."""
    with suppress(OSError, ValueError):
        pid = int((eqd.folder("runtime").parent / "pulse/pid").read_text())
        return Path(f"/proc/{pid}/comm").read_text() == "pulseaudio\n"
    return False


def check_pipewire(graph: DetailedGraph) -> Iterator[Finding]:
    library = eqd.text_of(graph.pw.pw_get_library_version())
    yield judge_version("library", "libpipewire", library, OLDEST_PIPEWIRE)
    if pulseaudio_runs():
        yield Finding(
            "pulseaudio",
            "problem",
            "PulseAudio is running, and what plays to it never reaches PipeWire",
            "systemctl --user disable --now pulseaudio.socket pulseaudio.service; "
            "systemctl --user enable --now pipewire-pulse.socket",
        )
    if not graph.core:
        yield Finding("server", "problem", "PipeWire is not running", "systemctl --user start pipewire wireplumber")
    elif not graph.version:
        yield Finding("server", "problem", "PipeWire does not answer", RESTART_PIPEWIRE)
    else:
        yield judge_server(graph.version, library)
        yield check_session_manager(graph)


def missing_daemon() -> Finding:
    with suppress(OSError, ValueError):
        pid = int((eqd.folder("runtime") / "eqd.pid").read_text())
        os.kill(pid, 0)
        return Finding("daemon", "problem", f"eqd (process {pid}) does not answer", "eqctl restart")
    config = eqd.folder("config") / "eq.conf"
    if os.path.lexists(config):
        try:
            eqd.read_for_start(config)
        except eqd.Refusal as error:
            return Finding(
                "daemon",
                "problem",
                f"eqd is not running, and cannot start on its eq.conf: {error}",
                "correct the file, then run eqctl start",
            )
    return Finding("daemon", "problem", "eqd is not running", "eqctl start")


def rtkit_runs() -> bool:
    for path in Path("/proc").glob("[0-9]*/comm"):
        with suppress(OSError):
            if path.read_text() == "rtkit-daemon\n":
                return True
    return False


def way_to_realtime(pid: int) -> str:
    with suppress(OSError):
        if 0 <= resource.prlimit(pid, resource.RLIMIT_RTTIME)[1] < eqd.MIN_RTTIME_US:
            return "raise the limit on real time that eqd inherits (ulimit -R, or LimitRTTIME of its unit) to 200000"
    groups = {group.gr_name for group in grp.getgrall()} & {"pipewire", "realtime"}
    join = "".join(f", or join the group {name} and log in again" for name in sorted(groups)[:1])
    if rtkit_runs():
        return f"rtkit runs, and grants it only in a local login: see journalctl -u rtkit-daemon{join}"
    if RTKIT_SERVICE.exists():
        return f"start rtkit, with systemctl start rtkit-daemon{join}"
    return f"install rtkit{join}"


def check_realtime(status: dict[str, Any]) -> Finding:
    if status["state"] != "running":
        return Finding(
            "realtime",
            "note",
            "real-time priority shows only while sound goes through eqd",
            "play something, and run eqctl doctor again",
        )
    if status["realtime"]:
        return Finding("realtime", "ok", "the audio thread has real-time priority")
    return Finding(
        "realtime",
        "note",
        "the audio thread has no real-time priority, so a busy machine can crackle",
        f"{way_to_realtime(int(status['pid']))}; then run eqctl restart",
    )


def check_daemon(patient: Patient) -> Iterator[Finding]:
    status = patient.status
    yield Finding("daemon", "ok", f"eqd is process {status['pid']}, and {status['state']}")
    if status["version"] != eqd.VERSION:
        yield Finding(
            "version", "note", f"eqd {status['version']} runs, but {eqd.VERSION} is installed", "eqctl restart"
        )
    if status["state"] == "starting":
        yield Finding("link", "problem", "eqd is not yet linked to its output", "if this lasts, run eqctl restart")
    yield check_realtime(status)
    if status["dsp_load"] > BUSY_PERCENT:
        yield Finding(
            "load",
            "note",
            f"the chain takes {status['dsp_load']:.0f}% of each cycle",
            "use fewer effects, or longer cycles: pw-metadata -n settings 0 clock.min-quantum 1024",
        )
    for note in status["notes"]:
        if " is absent; " in note:
            yield Finding("output", "note", note, patient.eqctl("output", "set", "default"))
        elif not note.startswith(("a mixer has set ", "eq.conf was refused")):  # other checks have those
            yield Finding("status", "note", note, "remove the cause, then run eqctl reload to have eqd try again")
