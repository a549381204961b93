"""Advice on a missing package fits the installation."""

import sys
from pathlib import Path

import numpy as np
import pytest
from sandbox import ROOT


@pytest.mark.parametrize(
    ("marker", "text", "advice"),
    [
        ("pipx_metadata.json", "{}", "pipx inject eqd soundfile"),
        ("pyvenv.cfg", "uv = 0.5\n", "uv pip install --python"),
        ("pyvenv.cfg", "", "your distribution's package of Python's soundfile"),
    ],
    ids=["pipx", "uv", "no pip"],
)
def test_no_pip_is_advised_where_there_is_none(home, marker, text, advice):
    home.run(sys.executable, "-m", "venv", "--without-pip", venv := home.path / "eqd")
    with (venv / marker).open("a") as file:
        file.write(text)
    for package in Path(np.__file__).parents[1].glob("numpy*"):
        (next(venv.glob("lib/*/site-packages")) / package.name).symlink_to(package)
    done = home.run(venv / "bin/python", ROOT / "eqd.py", "--tool", "render", "in.wav", "out.wav", check=False)
    assert advice in done.stderr and "-m pip" not in done.stderr
