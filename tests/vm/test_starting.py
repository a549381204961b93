"""eqctl and a real systemd agree on which eqd runs."""

import pytest
from machine import eventually
from user import CONFIG, raised


def is_run_by_systemd(user):
    return user.unit("ActiveState") == "active" and int(user.unit("MainPID")) == user.status()["pid"]


def test_eqctl_stops_starts_and_restarts_the_unit(user, machine, control_db):
    user.shell("eqctl stop")
    assert user.unit("ActiveState") == "inactive"
    user.hears(machine.hda, control_db)
    user.shell("eqctl start")
    assert is_run_by_systemd(user)
    first = user.unit("InvocationID")
    user.shell("eqctl restart")
    assert is_run_by_systemd(user)
    assert user.unit("InvocationID") != first
    user.hears(machine.hda, raised(control_db, middle=6))


def test_the_unit_takes_over_from_an_eqd_with_a_config_of_its_own(user, machine, control_db):
    user.write("other.conf", "[band 1]\nfreq = 1000\ngain = -4\nq = 2\n")
    user.shell("eqctl stop && eqctl start --config other.conf")
    assert user.unit("ActiveState") == "inactive"
    user.hears(machine.hda, raised(control_db, middle=-4))
    direct = user.status()["pid"]
    user.shell("systemctl --user start eqd")
    assert is_run_by_systemd(user)
    assert user.unit("NRestarts") == "0"
    user.shell.until(f"! test -e /proc/{direct}")
    user.hears(machine.hda, raised(control_db, middle=6))


def test_reloading_the_unit_fails_on_a_bad_file_and_the_sound_stays(user, machine, control_db):
    user.write(".config/eqd/eq.conf", CONFIG.replace("gain = 6", "gain = 2"))
    user.shell("systemctl --user reload eqd")
    user.hears(machine.hda, raised(control_db, middle=2))
    user.write(".config/eqd/eq.conf", CONFIG.replace("gain = 6", "gain = loud"))
    assert not user.shell.succeeds("systemctl --user reload eqd")
    assert is_run_by_systemd(user)
    user.hears(machine.hda, raised(control_db, middle=2))


def test_with_a_broken_file_the_unit_starts_on_the_last_good_settings(user, machine, control_db):
    user.shell("systemctl --user stop eqd")
    user.write(".config/eqd/eq.conf", CONFIG.replace("gain = 6", "gain = loud"))
    user.shell("systemctl --user start eqd")
    user.hears(machine.hda, raised(control_db, middle=6))
    assert any("eq.conf" in note for note in user.status()["notes"])
    user.configure()
    user.shell("systemctl --user reload eqd")
    assert not any("eq.conf" in note for note in user.status()["notes"])


def test_a_pipewire_that_was_stopped_is_not_woken(user, machine, control_db):
    pid = user.status()["pid"]
    user.stop_playing()
    user.shell("systemctl --user stop pipewire")
    eventually(lambda: user.status()["state"] == "waiting for PipeWire", "eqd to notice")
    until_s = user.status()["uptime_s"] + 10  # it looks four times a second
    eventually(lambda: user.status()["uptime_s"] >= until_s, "time to pass")
    states = user.shell.attempt("systemctl --user is-active pipewire.socket pipewire.service").stdout.split()
    user.shell("systemctl --user start pipewire wireplumber pipewire-pulse")
    assert states == ["active", "inactive"]
    user.choose_output("pci")
    user.play()
    user.hears(machine.hda, raised(control_db, middle=6))
    assert user.status()["pid"] == pid


@pytest.mark.parametrize("portal", ["stop", "start"])
def test_rtkit_grants_real_time_priority_whether_or_not_the_portal_runs(user, machine, control_db, portal):
    assert user.shell("ulimit -r") == "0"  # so only rtkit can
    user.shell(f"systemctl --user {portal} xdg-desktop-portal && eqctl restart")
    user.hears(machine.hda, raised(control_db, middle=6))
    user.shell.until("eqctl status | grep -x 'realtime: on'")
    assert "RR" in user.shell(f"ps -L -o class= --ppid {user.status()['pid']}").split()


def test_an_upgrade_leaves_systemd_with_the_new_unit(user):
    user.shell("sed -i 's/^Description=.*/Description=old/' .local/share/systemd/user/eqd.service")
    user.shell("systemctl --user daemon-reload")
    assert user.unit("Description") == "old"
    user.install()
    assert user.unit("NeedDaemonReload") == "no"
    assert "equalizer" in user.unit("Description")
