"""Python code that was written against a release's public names still runs."""

import importlib
import json

import numpy as np
import pytest
from release_names import describe_name, signature_holds
from release_transcript import RECORDED

import eqd
from contrib.client import Client
from contrib.formats import read_file

RELEASES = {path.name: json.loads(path.read_text()) for path in sorted(RECORDED.glob("*-names.json"))}
RELEASED_NAMES = [
    (release, name) for release, names in RELEASES.items() for name in names if "." not in name.split(":")[1]
]


def still_holds(old, new):
    return set(old) <= set(new) if old[0] == "value" else signature_holds(old, new)


def test_there_are_names_to_check():
    assert RELEASED_NAMES


@pytest.mark.parametrize(("release", "name"), RELEASED_NAMES)
def test_a_released_name_and_its_members_keep_their_signatures(release, name):
    now = describe_name(name)
    released = {key: old for key, old in RELEASES[release].items() if key == name or key.startswith(f"{name}.")}
    broken = [
        f"{key} was {old} and is {now.get(key)}"
        for key, old in released.items()
        if not still_holds(old, now.get(key, ["missing"]))
    ]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(("release", "name"), RELEASED_NAMES)
def test_a_released_name_is_declared_public(release, name):
    module, _, attribute = name.partition(":")
    assert attribute in importlib.import_module(module).__all__


def test_a_script_can_run_samples_through_a_chain():
    settings = eqd.parse_settings("[eq]\npreamp = -20\n", "a script")
    curve = eqd.curve_of(settings, "main", 48000)
    chain = eqd.Chain(eqd.make_plan(settings, "main", curve))
    assert chain.process(np.ones((2, 100))) == pytest.approx(0.1)


def test_a_script_can_read_another_programs_file(tmp_path):
    path = tmp_path / "curve.txt"
    path.write_text("Filter 1: ON PK Fc 100 Hz Gain 2 dB Q 1\n")
    imported = read_file(path)
    assert imported.settings.bands["main"] == {1: eqd.Band("peak", 100, 2, 1)}
    assert imported.format == "Equalizer APO"
    assert imported.notes == []


def test_a_script_can_talk_to_the_daemon(daemon):
    with Client() as client:
        client.ask("subscribe", "settings")
        assert client.lines("adjust", "volume", -3) == ["-3"]
        assert next(client.events())["changed"] == {"volume": -3}
        assert client.settings().get(eqd.eq(), "volume") == -3
        with pytest.raises(eqd.Refusal) as refusal:
            client.ask("get", 12, "gain")
    assert refusal.value.code == "NOT_FOUND"
