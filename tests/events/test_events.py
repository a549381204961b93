"""Subscribing to events."""

import json

from sandbox import ROOT, wait_until
from talk import SHELLS, exchange


@SHELLS
def test_subscribe_prints_events_and_ends_with_the_daemon(daemon, shell):
    text = daemon.spawn(*shell, ROOT / "eqctl", "subscribe", "settings")
    as_json = daemon.spawn(*shell, ROOT / "eqctl", "--json", "subscribe", "settings", "profile")
    wait_until(lambda: daemon.eqctl("adjust", 1, "freq", 1) and text.log.read_text() and as_json.log.read_text())
    daemon.eqctl("set", 1, "gain", -6)
    daemon.eqctl("stop")
    assert (text.wait(), as_json.wait()) == (3, 3)
    assert "event settings bus=main changed.1.gain=-6\n" in text.log.read_text()
    assert json.loads(as_json.log.read_text().splitlines()[-2]) == {
        "topic": "settings",
        "bus": "main",
        "changed": {"1.gain": -6},
    }


def test_subscribe_ends_with_its_reader(daemon):
    pipeline = daemon.spawn("sh", "-c", '"$0" subscribe settings | head -n 1', ROOT / "eqctl")
    wait_until(lambda: daemon.eqctl("adjust", 1, "freq", 1) and pipeline.poll() is not None)
    assert pipeline.log.read_text().startswith("event settings")


def test_a_deaf_subscriber_and_half_a_line_delay_nobody(daemon):
    with daemon.connect() as deaf, daemon.connect() as stammerer, daemon.connect() as client:
        stammerer.sendall(b"set 1 ga")
        exchange(deaf, b"subscribe settings\n")
        for index in range(400):
            assert exchange(client, f"set output {'x' * 2000}{index}\n".encode()) == ["ok"]
        heard = 0
        for line in deaf.makefile():
            if "overflow" in line:
                break
            heard += 1
        assert line == f"event daemon event=overflow lost={400 - heard}\n"
        assert exchange(stammerer, b"in -1\n") == ["ok"]
