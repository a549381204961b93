"""Each way to install gives a whole eqd that needs nothing from the checkout."""

import email
import json
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from sandbox import ROOT, Home
from sound import tones
from window_managers import add_program

pytestmark = pytest.mark.timeout(600)  # they download numpy
OLDEST_NUMPY = {11: "1.24", 12: "1.26", 13: "2.1"}.get(sys.version_info.minor, "2.3")


def slowly(home, *command, **options):
    env = options.pop("env", home.env) | {"PIP_COMPILE": "no"}  # compiling all of numpy would take most of the time
    return home.run(*command, timeout=500, env=env, **options)


def make(home, source, *words, **options):
    home.env = {key: value for key, value in home.env.items() if key not in ("PREFIX", "DESTDIR", "MAKEFLAGS")}
    return slowly(home, "make", "--silent", "-C", source, f"PYTHON3={sys.executable}", *words, **options)


def copy_of_checkout(home):
    source = home.path / "source"
    for name in ("eqd.py", "eqctl", "eq.conf", "Makefile", "pyproject.toml", "README.md", ".gitignore", "contrib"):
        source.mkdir(exist_ok=True)
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    return source


def build_wheel(home, source, **env):
    slowly(
        home,
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "-t",
        "wheel",
        "-d",
        home.path / "dist",
        cwd=source,
        env=home.env | env,
    )
    return next((home.path / "dist").glob("*.whl"))


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file() or path.is_symlink()}


def check_it_works(pw, programs):
    """From another folder, through symlinks, with nothing of eqd on the PATH. Returns numpy's version."""
    (links := pw.path / "my links").mkdir()
    for name in ("eqd", "eqctl", "eqtone", "eqpick"):
        (links / name).symlink_to(programs / name)
    pw.env = {key: value for key, value in pw.env.items() if key not in ("EQD_PYTHON", "PYTHONPATH")}

    def run(name, *words):
        return pw.run(links / name, *words, cwd="/").stdout

    run("eqctl", "start")
    pw.play(tones(1000, 5000))
    run("eqctl", "set", 6, "gain", 6)
    recorder = pw.record()
    recorder.expect({1000: -14})
    run("eqctl", "flat")
    run("eqctl", "set", "effects", "limiter")
    run("eqctl", "set", "limiter.ceiling", -26)  # the two tones together peak at -14 dBFS
    recorder.expect({1000: -32}, within_db=0.5)
    assert run("eqpick", "grep", "-x", "night") == "night\n"
    assert run("eqtone", "treble", "+3") == "3\n"
    assert run("eqctl", "bar", "--once", "--text", "{treble}") == "+3\n"
    assert "[band 1]" in run("eqd", "--check")
    findings = json.loads(run("eqctl", "--json", "doctor"))
    run("eqctl", "stop")
    return findings[0]["message"].split()[-1]


def test_make_install_is_per_user_and_uninstall_keeps_the_users_files(pw):
    source, local = copy_of_checkout(pw), pw.path / ".local"
    mine = {"share/eqd/effects/mine.py", "state/eqd/state.json", "bin/other", "share/man/man1/other.1"}
    for name in mine:
        (local / name).parent.mkdir(parents=True, exist_ok=True)
        (local / name).write_text("mine")
    pw.config.write_text(config := (ROOT / "eq.conf").read_text() + "; mine\n")
    assert f"Add {local}/bin to your PATH" in make(pw, source, "install").stdout
    source = source.rename(pw.path / "moved")
    assert check_it_works(pw, local / "bin").startswith("2.")
    make(pw, source, "uninstall")
    assert files_in(local) == mine
    assert pw.config.read_text() == config
    assert "not installed" in make(pw, source, "uninstall").stdout


def test_a_staged_installation_works_once_it_is_in_place(home):
    stage, prefix = home.path / "stage", home.path / "100% my prefix"
    (home.path / "a python").symlink_to(sys.prefix)
    words = (f"DESTDIR={stage}", f"PREFIX={prefix}", f"SYSTEM_PYTHON={home.path}/a python/bin/python")
    make(home, ROOT, "install", *words)
    staged = Path(f"{stage}{prefix}")
    assert not prefix.exists()
    assert len(files_in(stage)) == len(files_in(staged))
    assert [name for name in files_in(stage) if bytes(stage) in (stage / name).read_bytes()] == []
    shutil.copytree(staged, prefix)
    home.run("systemd-analyze", "--user", "verify", prefix / "share/systemd/user/eqd.service")
    home.run(prefix / "bin/eqctl", "start")
    assert home.run(prefix / "bin/eqctl", "preset", "use", "night").stdout == "night\n"
    make(home, ROOT, "uninstall", *words)
    assert files_in(stage) == set()


@pytest.mark.parametrize(("destdir", "told"), [("", "--user daemon-reload\n"), ("~/stage", "")])
def test_systemd_hears_of_the_unit_unless_it_is_staged(home, destdir, told):
    add_program(home, "systemctl", f'echo "$@" >>{home.path}/told')
    for action in ("install", "uninstall"):
        (home.path / "told").write_text("")
        make(home, ROOT, action, f"DESTDIR={destdir}", f"SYSTEM_PYTHON={sys.executable}")
        assert (home.path / "told").read_text() == told


def test_installing_again_drops_what_the_new_version_lacks(home):
    source, words = copy_of_checkout(home), ("install", f"SYSTEM_PYTHON={sys.executable}")
    (source / "contrib/presets/old.conf").write_text("[eq]\npreamp = -1\n")
    make(home, source, *words)
    (source / "contrib/presets/old.conf").unlink()
    make(home, source, *words)
    assert [name for name in files_in(home.path / ".local") if name.endswith(("old.conf", "night.conf"))] == [
        "lib/eqd/eqd_contrib/presets/night.conf"
    ]


@pytest.mark.parametrize(
    ("word", "cause"),
    [("SYSTEM_PYTHON=/bin/false", "numpy"), ("EXTRAS=colour", "mic render wasm"), ("PREFIX=~/it's", "quotes")],
)
def test_a_refused_installation_says_why_and_leaves_nothing(home, word, cause):
    done = make(home, ROOT, "install", word, check=False)
    assert done.returncode != 0 and cause in done.stderr and "Traceback" not in done.stderr
    assert files_in(home.path) == set()


def test_a_wheel_works_with_the_oldest_numpy(pw):
    source, venv = copy_of_checkout(pw), pw.path / "venv"
    wheel = build_wheel(pw, source)
    shutil.rmtree(source)
    slowly(pw, sys.executable, "-m", "venv", "--without-pip", venv)
    slowly(pw, sys.executable, "-m", "pip", "--python", venv, "install", wheel, f"numpy=={OLDEST_NUMPY}.*")
    assert check_it_works(pw, venv / "bin").startswith(OLDEST_NUMPY)


def test_pipx_installs_from_a_git_url_and_the_desktop_files_follow(pw, prefix):
    source, programs, share = copy_of_checkout(pw), pw.path / "bin", pw.path / "data"
    for words in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "eqd"]):
        pw.run("git", *words, cwd=source)
    pw.env = {key: value for key, value in pw.env.items() if not key.startswith("PIPX_")}
    pw.env |= {"PIPX_HOME": f"{pw.path}/pipx", "PIPX_BIN_DIR": str(programs), "PIPX_MAN_DIR": f"{pw.path}/man"}
    slowly(pw, sys.executable, "-m", "pipx", "install", "--python", sys.executable, f"eqd @ git+file://{source}")
    shutil.rmtree(source)
    assert check_it_works(pw, programs).startswith("2.")
    before = files_in(share)
    pw.run(programs / "eqd", "--tool", "desktop", "install")
    assert files_in(share) - before == files_in(prefix / "share")
    unit = (share / "systemd/user/eqd.service").read_text()
    assert f"ExecStart={programs}/eqd --replace\nExecReload={programs}/eqctl reload\n" in unit
    pw.run(programs / "eqd", "--tool", "desktop", "uninstall")
    assert files_in(share) == before


@pytest.mark.parametrize(
    ("glibc_minor", "machine", "wanted"),
    [(34, "x86_64", {"numpy", "pipewire-filtertools"}), (34, "aarch64", {"numpy"}), (31, "x86_64", {"numpy"})],
)
def test_the_microphones_library_is_required_only_where_it_has_a_wheel(glibc_minor, machine, wanted):
    with Home() as home:  # _manylinux is how a distribution tells packaging tools which wheels it can run: PEP 600
        (home.path / "_manylinux.py").write_text(f"manylinux_compatible = lambda _, minor, __: minor <= {glibc_minor}")
        with zipfile.ZipFile(build_wheel(home, ROOT, PYTHONPATH=str(home.path))) as wheel:
            metadata = email.message_from_bytes(wheel.read(next(n for n in wheel.namelist() if n.endswith("METADATA"))))
    needs = map(Requirement, metadata.get_all("Requires-Dist"))
    assert {
        each.name
        for each in needs
        if not each.marker or each.marker.evaluate({"platform_machine": machine, "extra": ""})
    } == wanted
