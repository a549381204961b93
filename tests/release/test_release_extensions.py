"""A command or a tool that was written for a release still works when its file is dropped into a checkout."""

import shutil

import pytest
from release_stage import install
from sandbox import ROOT

# The example in the first release's docs/architecture.md, with the import that it implies.
LOUDER = """import eqd


@eqd.command("louder [DB]", "raise the volume")
def louder(call: eqd.Call, step: str = "1") -> eqd.Reply:
    place = eqd.eq(call.bus)
    volume = call.settings.get(place, "volume") + place.param("volume").number(step)
    volume = eqd.parse_value(place, "volume", str(volume))  # refuses what is out of range
    return eqd.Reply({"volume": volume}, [eqd.show(volume)], settings=call.settings.change(place, volume=volume))
"""
GREET = """def main(argv):
    print("hello", *argv)
    return 7
"""


@pytest.fixture
def copy(home):
    """A copy of the checkout, whose eqctl and eqd are on the home's PATH."""
    path = home.path / "checkout"
    shutil.copytree(ROOT, path, ignore=shutil.ignore_patterns(".*", "tests", "docs", "build", "dist"))
    install(home, path)
    return path


def test_a_file_in_contrib_commands_is_a_command(home, copy):
    (copy / "contrib/commands/louder.py").write_text(LOUDER)
    home.start_eqd(program=["eqd"])
    assert home.run("eqctl", "louder").stdout == "1\n"
    assert home.run("eqctl", "--json", "louder", "2 dB").stdout.startswith('{"volume": 3.0')
    assert home.run("eqctl", "louder", "20", check=False).returncode == 1
    assert home.run("eqctl", "louder", "1", "2", check=False).returncode == 2
    assert home.run("eqctl", "get", "volume").stdout == "3\n"
    home.run("eqctl", "undo")
    assert home.run("eqctl", "get", "volume").stdout == "1\n"


def test_a_file_in_contrib_commands_shows_in_help(home, copy):
    (copy / "contrib/commands/louder.py").write_text(LOUDER)
    rows = [" ".join(line.split()) for line in home.run("eqctl", "help").stdout.splitlines()]
    assert any(row.startswith("louder [DB] raise the volume") for row in rows)


def test_a_file_in_contrib_tools_is_a_tool(home, copy):
    (copy / "contrib/tools/greet.py").write_text(GREET)
    done = home.run("eqd", "--tool", "greet", "--config", "two words", check=False)
    assert done.stdout == "hello --config two words\n"
    assert done.returncode == 7
