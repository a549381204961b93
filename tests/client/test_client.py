"""contrib.client.Client, as a user's script would use it."""

import pytest

import eqd
from contrib.client import Client, NoDaemon


def test_it_gives_replies_refusals_and_settings(daemon):
    with Client() as client:
        assert client.lines("adjust", 1, "gain", -2) == ["-2"]
        assert client.ask("get", 1, "gain") == client.settings().bands["main"][1].gain == -2
        with pytest.raises(eqd.Refusal, match="no band 12") as refused:
            client.ask("get", 12, "gain")
        assert refused.value.code == "NOT_FOUND"


def test_an_event_that_comes_before_a_reply_is_kept(daemon):
    with Client() as client:
        client.ask("subscribe", "settings")
        client.ask("set", "mute", "on")
        assert client.poll() == [{"topic": "settings", "bus": "main", "changed": {"mute": True}}]
        daemon.eqctl("stop")
        with pytest.raises(NoDaemon):
            next(client.events())


def test_without_a_daemon_it_says_how_to_start_one(home):
    with pytest.raises(NoDaemon, match="eqctl start"):
        Client()
