"""eqd.py and eqctl, copied to a folder of their own, are a whole plain equalizer."""

import ast
import os
import re
import shutil
import signal
import sys

import pytest
from sandbox import ROOT, end, wait_until

BELL = "[band 1]\nfreq = 1000\ngain = {}\nq = 2\n"


def copy_alone(home):
    """Returns a function that runs that eqctl."""
    (folder := home.path / "alone").mkdir()
    for name in ("eqd.py", "eqctl"):
        shutil.copy(ROOT / name, folder)
    home.env.pop("PYTHONPATH", None)
    return lambda line, **options: home.run(folder / "eqctl", *line.split(), **options)


def start_alone(home, config=None):
    return home.start_eqd(config, program=(sys.executable, home.path / "alone/eqd.py"))


def test_each_basic_command_is_heard_at_the_device(pw):
    eqctl = copy_alone(pw)
    shutil.copy(ROOT / "eq.conf", pw.config)
    device = pw.record()
    pw.play()
    device.expect({1000: -20})
    eqctl("start")
    for line, printed, level_db in [
        ("set 6 gain -6", "", -26),
        ("adjust 6 gain 2", "-4\n", -24),
        ("get 6 gain", "-4\n", -24),
        ("add peak 1k -5", "11\n", -29),
        ("remove 6", "", -25),
        ("bypass", "on\n", -20),
        ("bypass off", "off\n", -25),
        ("reload", "", -20),
    ]:
        assert eqctl(line).stdout == printed
        device.expect({1000: level_db})
    assert eqctl("bands").stdout.splitlines()[6].split() == ["6", "peak", "1000", "0", "1.41", "-", "all", "on"]
    assert "6.freq = 1000" in eqctl("get").stdout.splitlines()
    assert {"state: running", "device: speakers"} <= set(eqctl("status").stdout.splitlines())
    assert eqctl("version").stdout.startswith("eqd ")

    pw.config.write_text(BELL.format(-3))
    os.kill(first := int((pw.runtime / "eqd.pid").read_text()), signal.SIGHUP)
    device.expect({1000: -23})
    pw.config.write_text(BELL.format(-9))
    eqctl("restart")
    device.expect({1000: -29})
    assert int((pw.runtime / "eqd.pid").read_text()) != first
    eqctl("stop")
    device.expect({1000: -20})
    assert not (pw.path / "state/eqd/state.json").exists(), "contrib/ was found after all"


def test_it_follows_the_default_and_recovers_from_faults(pw):
    copy_alone(pw)
    pw.add_device("headphones", priority=900)
    start_alone(pw, BELL.format(-6))
    pw.play()
    pw.record().expect({1000: -26})
    for pid in (pw.eqd.pid, pw.child()):
        with open(f"/proc/{pid}/maps") as maps:
            assert "scipy/" not in maps.read()
    pw.set_default("headphones")
    headphones = pw.record("headphones")
    headphones.expect({1000: -26})
    os.kill(old := pw.child(), signal.SIGKILL)
    wait_until(lambda: pw.child() not in (old, None))
    headphones.expect({1000: -26})
    end(pw.pipewire)
    end(pw.wireplumber)
    pw.start_pipewire()
    pw.add_device("speakers")
    wait_until(lambda: pw.default() == "speakers")
    pw.play()
    pw.record().expect({1000: -26})


def test_a_command_that_needs_contrib_says_so(home):
    eqctl = copy_alone(home)
    start_alone(home)
    for line in [
        "preset use rock",
        "undo",
        "set effects limiter",
        "set output hdmi",
        "get limiter.ceiling",
        "set app.mpv.route bypass",
        "--bus game status",
        "tui",
        "help",
    ]:
        done = eqctl(line, check=False)
        assert done.returncode in (1, 2) and "alone/contrib/, which is missing" in done.stderr, line


@pytest.mark.parametrize(
    "text",
    ["[bus game]", "[mic]", "[app mpv]", "[device x]", "[limiter]", "[eq]\neffects = limiter", "[eqd]\nhelpers = x"],
)
def test_a_section_that_needs_contrib_says_so(home, text):
    copy_alone(home)
    home.config.write_text(text)
    done = home.run(sys.executable, home.path / "alone/eqd.py", check=False)
    assert done.returncode == 1
    assert re.search(r"eq\.conf:\d: .*alone/contrib/, which is missing", done.stderr)


def test_keys_of_features_do_no_harm_while_they_ask_for_nothing(home):
    copy_alone(home)
    home.config.write_text("[eq]\neffects =   ; none yet\noutput = default\nvolume = -2\n")
    assert home.run(sys.executable, home.path / "alone/eqd.py", "--check").stdout == "[eq]\nvolume = -2\n"


def test_it_imports_only_numpy_and_the_standard_library_and_looks_for_contrib_once():
    nodes = list(ast.walk(ast.parse((ROOT / "eqd.py").read_text())))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.partition(".")[0] for name in modules} - sys.stdlib_module_names == {"numpy"}
    calls = [ast.unparse(node) for node in nodes if isinstance(node, ast.Call)]
    assert [call for call in calls if re.fullmatch(r"contrib\([^()]*\)", call)] == ["contrib('')"]
