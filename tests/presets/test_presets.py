"""The preset commands, and compare."""

import pytest


def label(home):
    status = home.ask("status")
    return status["preset"], status["modified"]


def test_save_use_show_and_delete(daemon):
    daemon.eqctl("set", 1, "gain", -4)
    daemon.eqctl("preset", "save", name := "My $HOME's ü")
    assert label(daemon) == (name, False)
    for line, modified in (
        ("set volume -3", False),
        ("set 1 gain -5", True),
        ("set 1 gain -4", False),
        ("remove 1", True),
    ):
        daemon.eqctl(*line.split())
        assert label(daemon) == (name, modified)
    assert "--force" in daemon.eqctl("preset", "save", name, check=False).stderr
    daemon.eqctl("preset", "use", name)
    assert (daemon.ask("get", 1, "gain"), daemon.ask("get", "volume")) == (-4, -3)
    daemon.eqctl("set", 1, "gain", -6)
    daemon.eqctl("preset", "save", name, "--force")
    assert "gain = -6\n" in daemon.eqctl("preset", "show", name).stdout
    assert [each["name"] for each in daemon.ask("preset", "list") if each["active"]] == [name]
    daemon.eqctl("preset", "delete", name)
    assert name not in daemon.eqctl("preset", "list").stdout
    assert "built in" in daemon.eqctl("preset", "delete", "bass", check=False).stderr


@pytest.mark.parametrize("verb", ["save", "use", "show", "delete"])
def test_a_name_is_never_a_path(home, verb):
    home.start_eqd("[eq]\npreamp = -1\n")
    for name in ("../eq", str(home.config.with_suffix("")), "..", "", "a\nb"):
        assert home.eqctl("preset", verb, name, check=False).returncode == 1
    assert [path.read_text() for path in home.config.parent.rglob("*")] == ["[eq]\npreamp = -1\n"]


def test_a_preset_replaces_only_what_it_holds(daemon):
    (presets := daemon.config.parent / "presets").mkdir()
    (presets / "nosy.conf").write_text("[eq]\npreamp = -2\noutput = x\nmute = on\n[mic]\n[eqd]\nhelpers = headroom\n")
    daemon.eqctl("preset", "use", "bass")
    bands = daemon.ask("bands")
    daemon.eqctl("preset", "use", "night")
    effects = daemon.ask("get", "effects")
    assert (daemon.ask("bands"), bool(effects)) == (bands, True)
    daemon.eqctl("preset", "use", "nosy")
    values = daemon.ask("get")
    assert [values[key] for key in ("preamp", "effects", "output", "mute", "helpers")] == [
        -2,
        effects,
        ["default"],
        False,
        [],
    ]
    assert (daemon.ask("bands"), len(daemon.ask("bus", "list"))) == ([], 1)
    daemon.eqctl("undo")
    assert (daemon.ask("bands"), label(daemon)) == (bands, ("night", False))


def test_next_and_prev_go_round_the_curves(daemon):
    (presets := daemon.config.parent / "presets").mkdir()
    (presets / "broken.conf").write_text("?")
    listed = daemon.ask("preset", "list")
    assert "broken.conf:1" in next(each["description"] for each in listed if each["name"] == "broken")
    curves = [each["name"] for each in listed if "curve" in each["holds"]]
    assert [daemon.ask("preset", "next")["name"] for _ in range(len(curves) + 1)] == [*curves, curves[0]]
    daemon.eqctl("preset", "use", "night")
    assert [daemon.ask("preset", "prev")["name"] for _ in range(2)] == [curves[-1], curves[-2]]


def test_the_curves_preset_and_the_effects_preset_are_told_apart(pw):
    pw.start_eqd()
    for line, shown in (
        ("effects add compressor", "flat + compressor"),
        ("preset rock", "rock + compressor"),
        ("preset night", "rock + night"),
        ("set 5 gain -4", "rock* + night bass +4 treble +2"),
        ("undo", "rock + night"),
        ("set agc.target -25", "rock + night*"),
        ("restart", "rock + night*"),
        ("preset no-effects", "rock"),
        ("undo", "rock + night*"),
        ("preset save mine", "mine"),
        ("set preamp -20", "mine* + mine bass +4 treble +2"),
        ("effects off", "mine* bass +4 treble +2"),
    ):
        pw.eqctl(*line.split())
        assert pw.eqctl("bar", "--once").stdout == f"EQ {shown}\n", line
    status = pw.ask("status")
    assert [status[f"{part}_{key}"] for part in ("curve", "effects") for key in ("preset", "modified")] == [
        "mine",
        True,
    ] * 2
