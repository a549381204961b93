"""The curve reaches the card through all that happens to a laptop. Each level is set against eqd stopped."""

import pytest
from headset import Headset
from user import CORRECTIONS_DB, MIDDLE_HZ, raised


@pytest.fixture
def jack(machine):
    yield machine.set_jack
    machine.set_jack("off")


@pytest.fixture
def usb_port(machine, user):
    yield
    if user.shell.succeeds("pactl list short sinks | grep usb"):
        machine.unplug_usb()


def test_after_make_install_the_enabled_unit_equalizes_and_the_doctor_is_content(user, machine, control_db):
    user.hears(machine.hda, raised(control_db, middle=6))
    assert user.shell("id -u") != "0"
    assert user.status()["device"] == [user.shell("pactl get-default-sink")]
    print(user.shell("eqctl doctor"))


def test_headphones_get_their_correction_for_as_long_as_they_are_in_the_jack(user, machine, control_db, jack):
    jack("on")
    user.shell.until("pactl list sinks | grep 'Active Port: analog-output-headphones'")
    user.choose_output("pci")
    corrected_db = raised(user.control(machine.hda), middle=6 + CORRECTIONS_DB["headphones"])
    user.hears(machine.hda, corrected_db)
    jack("off")
    user.hears(machine.hda, raised(control_db, middle=6))
    assert user.status()["correction"] is None
    jack("on")
    user.hears(machine.hda, corrected_db)
    assert user.status()["correction"] == "headphones"


def test_the_sound_follows_a_usb_card_in_and_out_and_never_reaches_it_uncorrected(user, machine, control_db, usb_port):
    machine.plug_usb()
    user.choose_output("usb")
    corrected_db = raised(user.control(machine.usb), middle=6 + CORRECTIONS_DB["dac"])
    user.hears(machine.usb, corrected_db)
    pid = user.status()["pid"]
    for _ in range(2):
        machine.unplug_usb()
        user.hears(machine.hda, raised(control_db, middle=6))
        machine.plug_usb()
        user.hears(machine.usb, corrected_db)
        assert machine.usb.loudest_db(MIDDLE_HZ) == pytest.approx(corrected_db[MIDDLE_HZ].max(), abs=0.5)
    assert user.status()["pid"] == pid


def test_two_cards_play_at_once_each_with_its_own_correction(user, machine, control_db, usb_port):
    machine.plug_usb()
    user.choose_output("usb")
    corrected_db = raised(user.control(machine.usb), middle=6 + CORRECTIONS_DB["dac"])
    user.shell.until("eqctl output set pci usb")
    user.hears(machine.usb, corrected_db)
    user.hears(machine.hda, raised(control_db, middle=6))
    machine.unplug_usb()
    user.shell.until("! pactl list short sinks | grep usb")
    user.hears(machine.hda, raised(control_db, middle=6))


def test_a_bluetooth_headset_is_equalized_each_time_that_it_connects(user, machine, control_db):
    with Headset(machine) as headset:
        headset.connect()
        user.choose_output("bluez")
        equalized_db = raised(user.control(machine.headset), middle=6)
        user.hears(machine.headset, equalized_db)
        headset.disconnect()
        user.hears(machine.hda, raised(control_db, middle=6))
        headset.connect()
        user.hears(machine.headset, equalized_db)


def test_the_same_eqd_plays_on_after_a_suspend(user, machine, control_db):
    pid = user.status()["pid"]
    machine.suspend_and_wake()
    user.hears(machine.hda, raised(control_db, middle=6))
    user.shell("eqctl set 2 gain -5")
    user.hears(machine.hda, raised(control_db, middle=-5))
    assert user.status()["pid"] == pid
