"""One machine serves every test. Each starts with the unit enabled, eq.conf in force, and tones playing."""

import pytest
from machine import Machine
from user import BASS_HZ, MIDDLE_HZ, TREBLE_HZ, User, raised


@pytest.fixture(scope="session")
def machine(tmp_path_factory):
    machine = Machine(tmp_path_factory.mktemp("machine"))
    yield machine
    machine.close()


@pytest.fixture(scope="session")
def new_user(machine):
    user = User(machine)
    user.install()
    user.configure()
    user.choose_output("pci")
    user.play()
    user.shell("systemctl --user enable --now eqd")
    print(user.shell("dpkg-query --show pipewire wireplumber systemd bluez sway python3 'linux-image-amd64'"))
    return user


@pytest.fixture(scope="session")
def control_db(new_user, machine):
    """The tones at the built-in card while eqd is stopped."""
    return new_user.control(machine.hda, (BASS_HZ, MIDDLE_HZ, TREBLE_HZ))


@pytest.fixture
def user(new_user, machine, control_db):
    """A traceback in eqd's journal fails the test, whatever else it checked."""
    user = new_user
    since = user.shell("date +@%s")
    user.configure()
    user.shell("systemctl --user reset-failed")
    user.shell("systemctl --user is-enabled eqd || systemctl --user enable eqd")
    user.shell("systemctl --user start eqd")
    user.shell.until("eqctl reload")
    user.choose_output("pci")
    user.play()
    user.hears(machine.hda, raised(control_db, middle=6))
    yield user
    journal = user.shell(f"journalctl --user --unit eqd --since {since} --output cat")
    print(journal)
    assert "Traceback" not in journal
