"""eqd --tool desktop: the systemd unit, keybindings, completions and man pages, which pip and pipx do not place.

It also starts session.py, for sway.conf and i3.conf.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NoReturn

import eqd

from ..common.files import write_whole
from .man import PAGES

SOURCES = eqd.CONTRIB / "desktop"


def read(name: str) -> str:
    """A checkout has eq.conf at its top."""
    return (SOURCES / name if (SOURCES / name).exists() else eqd.SELF.with_name(name)).read_text()


def quote_for_systemd(program: Path) -> str:
    word = str(program).replace("%", "%%")
    if re.search(r"""[\\"'$\x00-\x1f]""", word):
        raise eqd.Refusal(f"systemd cannot start {program}: install it to a path without quotes, $ and backslashes")
    return json.dumps(word, ensure_ascii=False) if " " in word else word


def unit(program: Path) -> str:
    paths = {"eqd": program, "eqctl": program.with_name("eqctl")}
    text = re.sub(r"# Installing .*\n", "", read("eqd.service"))
    return re.sub(r"/usr/bin/env PATH=\S+ (\w+)", lambda found: quote_for_systemd(paths[found[1]]), text)


def files(program: Path) -> dict[str, Callable[[], str]]:
    """By path below a share folder: what makes the text. Bash and fish look a completion up by its command's name."""
    programs = ("eqctl", "eqd", "eqtone")
    return {
        "systemd/user/eqd.service": partial(unit, program),
        **{f"eqd/{name}": partial(read, name) for name in ("sway.conf", "i3.conf", "eq.conf")},
        **{f"bash-completion/completions/{name}": partial(read, "completion.bash") for name in programs},
        **{f"fish/vendor_completions.d/{name}.fish": partial(read, "completion.fish") for name in programs},
        "zsh/site-functions/_eqctl": partial(read, "completion.zsh"),
        **{f"man/man{name[-1]}/{name}": make for name, make in PAGES.items()},
    }


def reload_systemd() -> None:
    """It goes on with a unit's old text until it is told. Where the user has no systemd, this just fails."""
    with suppress(OSError):
        subprocess.run(["systemctl", "--user", "daemon-reload"], capture_output=True)


def run_session(program: Path) -> NoReturn:
    eqctl = shutil.which(program.with_name("eqctl")) or "eqctl"
    os.execv(sys.executable, [sys.executable, "-I", "-S", str(SOURCES / "session.py"), eqctl])


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="eqd --tool desktop",
        description="Install or remove the systemd unit, the keybindings, the completions and the man pages, and print "
        "their paths. session is for the config of sway or i3: it starts eqd and stops it at logout, unless eqd runs "
        "already or its unit is enabled.",
    )
    parser.add_argument("action", choices=("install", "uninstall", "session"))
    parser.add_argument(
        "--share",
        type=Path,
        default=eqd.folder("data").parent,
        metavar="FOLDER",
        help="where they go (default: $XDG_DATA_HOME)",
    )
    parser.add_argument(
        "--program",
        type=Path,
        default=sys.argv[0],
        metavar="FILE",
        help="the eqd that the unit starts (default: this one)",
    )
    parser.add_argument("--staged", action="store_true", help="the files are for a package, so do not tell systemd")
    return parser.parse_args(argv)


def main(argv: list[str]) -> int:
    args = parse_arguments(argv)
    program = Path(os.path.abspath(args.program))
    if args.action == "session":
        run_session(program)
    makers = {args.share / name: make for name, make in files(program).items()}
    if args.action == "install":
        texts = {path: make() for path, make in makers.items()}  # all are made before any is written
        for path, text in texts.items():
            write_whole(path, text.encode(), durable=False)
            print(path)
    else:
        for path in filter(os.path.lexists, makers):
            path.unlink()
            print(path)
    if not args.staged:
        reload_systemd()
    return 0
