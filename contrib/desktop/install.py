"""make install and make uninstall. It runs from a checkout, on a Python that need not have numpy."""

from __future__ import annotations

import argparse
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
SCRIPTS = {"eqctl": "eqctl", "eqtone": "contrib/desktop/eqtone.sh", "eqpick": "contrib/desktop/eqpick.sh"}
MAX_SHEBANG_BYTES = 127
# As a script eqd.py would be compiled anew at every start; imported, it is read from its byte code.
LAUNCHER = """{header}
import os
import sys

sys.path[0] = os.path.join(os.path.dirname(os.path.dirname(os.path.realpath(__file__))), "lib", "eqd")
from eqd import main

sys.exit(main())
"""


def succeeds(*command: object) -> bool:
    with suppress(OSError):
        return subprocess.run(list(map(str, command)), capture_output=True).returncode == 0
    return False


def run(*command: object, advice: str) -> str:
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}make install: {advice}")
    return done.stdout


def requirements(extras: Iterable[str]) -> tuple[list[str], list[str]]:
    """What must be installed, and what is installed if it has a wheel for this machine."""
    import tomllib  # not at the top: an older Python gets to say that it is too old

    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    known = project["optional-dependencies"]
    for extra in set(extras) - set(known):
        sys.exit(f"make install: there is no extra {extra}; choose from: {' '.join(known)}")
    return project["dependencies"] + [each for extra in extras for each in known[extra]], known["mic"]


def make_venv(venv: Path, needed: list[str], wished: list[str]) -> None:
    """One that still works is kept, with whatever was added to it."""
    pip = (venv / "bin/python", "-m", "pip", "--disable-pip-version-check")
    if not succeeds(*pip, "--version"):
        run(
            sys.executable,
            "-m",
            "venv",
            "--clear",
            venv,
            advice="Python cannot make a virtual environment; on Debian and Ubuntu, install python3-venv",
        )
    run(
        *pip,
        "install",
        "--quiet",
        *needed,
        advice=f"pip could not install {', '.join(needed)}; to use your "
        "distribution's packages, run make install SYSTEM_PYTHON=/usr/bin/python3",
    )
    if not succeeds(*pip, "install", "--only-binary", ":all:", *wished):
        print(
            "There is no microphone filter for this machine. With a C compiler and PipeWire's headers, "
            "make install EXTRAS=mic builds it."
        )


def forget_staging(venv: Path, staged: Path, prefix: Path) -> None:
    for path in [venv / "pyvenv.cfg", *(venv / "bin").iterdir()]:
        if path.is_file() and not path.is_symlink():
            path.write_bytes(path.read_bytes().replace(bytes(staged), bytes(prefix)))


def header_for(python: str) -> str:
    """With a plain #! line the process is called eqd. Where the kernel cannot take one, sh starts Python."""
    if python.split() == [python] and len(os.fsencode(python)) <= MAX_SHEBANG_BYTES - 2:
        return f"#!{python}"
    return f"#!/bin/sh\n'''exec' {shlex.quote(python)} \"$0\" \"$@\"\n'''"


def copy_modules(library: Path) -> None:
    shutil.rmtree(library / "eqd_contrib", ignore_errors=True)
    shutil.copytree(
        CHECKOUT / "contrib",
        library / "eqd_contrib",
        ignore=shutil.ignore_patterns("__pycache__"),
        copy_function=shutil.copyfile,
    )
    for path in [library / "eqd_contrib", *(library / "eqd_contrib").rglob("*")]:
        path.chmod(0o755 if path.is_dir() else 0o644)
    shutil.copyfile(CHECKOUT / "eq.conf", library / "eqd_contrib/desktop/eq.conf")
    shutil.copyfile(CHECKOUT / "eqd.py", library / "eqd.py")


def write_program(path: Path, text: str) -> None:
    """A new file takes the old one's place: sh may still be reading that, or it may be pipx's symlink."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def listed(staged: Path) -> set[Path]:
    """What the last installation put outside lib/eqd."""
    with suppress(FileNotFoundError):
        return {staged / name for name in (staged / "lib/eqd/installed").read_text().splitlines()}
    return set()


def install(staged: Path, prefix: Path, system_python: str, extras: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("make install: eqd needs Python 3.11 or later; name one, as in make install PYTHON3=python3.11")
    if set("\\\"'$\n") & set(str(prefix)):
        sys.exit(f"make install: systemd could not start eqd from {prefix}; choose a PREFIX without quotes, $ or \\")
    library, (needed, wished) = staged / "lib/eqd", requirements(extras)
    if system_python:
        python = final_python = os.path.abspath(shutil.which(system_python) or system_python)
        if not succeeds(python, "-c", "import tomllib, numpy"):
            sys.exit(f"make install: {system_python} must be Python 3.11 or later, with numpy installed")
    else:
        python, final_python = (str(root / "lib/eqd/venv/bin/python") for root in (staged, prefix))
        make_venv(library / "venv", needed, wished)
        forget_staging(library / "venv", staged, prefix)
    library.mkdir(parents=True, exist_ok=True)
    copy_modules(library)
    run(
        python,
        "-m",
        "compileall",
        "-q",
        "-f",
        "-s",
        staged,
        "-p",
        prefix,
        library / "eqd.py",
        library / "eqd_contrib",
        advice="eqd does not compile",
    )
    shared = run(
        python,
        library / "eqd.py",
        "--tool",
        "desktop",
        "install",
        "--share",
        staged / "share",
        "--program",
        prefix / "bin/eqd",
        *(["--staged"] if staged != prefix else []),
        advice="the man pages and completions could not be written",
    )
    programs = {name: (CHECKOUT / source).read_text() for name, source in SCRIPTS.items()}
    programs["eqd"] = LAUNCHER.format(header=header_for(final_python))
    for name, text in programs.items():
        write_program(staged / "bin" / name, text)
    paths = {*map(Path, shared.splitlines()), *(staged / "bin" / name for name in programs)}
    for stale in listed(staged) - paths:
        stale.unlink(missing_ok=True)
    (library / "installed").write_text("".join(f"{path.relative_to(staged)}\n" for path in sorted(paths)))
    print(f"eqd is installed in {staged}. Start it with eqctl start, or systemctl --user enable --now eqd.")
    if staged == prefix and str(prefix / "bin") not in os.get_exec_path():
        print(f"Add {prefix / 'bin'} to your PATH.")


def uninstall(staged: Path, prefix: Path) -> None:
    """share/eqd also holds the user's own effects, so only what was installed is removed."""
    if not (staged / "lib/eqd").is_dir():
        print(f"eqd is not installed in {staged}.")
        return
    for path in listed(staged):
        path.unlink(missing_ok=True)
    shutil.rmtree(staged / "lib/eqd")
    with suppress(OSError):
        (staged / "share/eqd").rmdir()
    if staged == prefix:
        succeeds("systemctl", "--user", "daemon-reload")
    print(f"eqd is removed from {staged}. Your settings, presets and effects are kept.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("install", "uninstall"))
    action = parser.parse_args().action
    # These come through the environment, where no character of a path is special.
    prefix = Path(os.path.abspath(os.path.expanduser(os.environ.get("PREFIX") or "~/.local")))
    staged = Path(os.path.abspath(os.path.expanduser(os.environ.get("DESTDIR") or "/")), *prefix.parts[1:])
    os.umask(0o022)
    try:
        if action == "install":
            install(staged, prefix, os.environ.get("SYSTEM_PYTHON", ""), os.environ.get("EXTRAS", "").split())
        else:
            uninstall(staged, prefix)
    except OSError as error:
        sys.exit(f"make {action}: {error}")


if __name__ == "__main__":
    main()
