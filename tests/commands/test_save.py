"""Saving into eq.conf."""

import pytest

import eqd

COMMENTED = """; my curve
[band 2]   ; mids
Freq = 1,2 kHz   ; typed by hand
gain = +3 dB     ; a little
q = 2

# the bass
[band 1]
freq = 80 ; rumble
"""


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1251", "\n")])
def test_save_changes_the_values_and_nothing_else(home, encoding, newline):
    def saved_as(text):
        return f"; бас\n{text}".replace("\n", newline).encode(encoding)

    (target := home.path / "dotfiles.conf").write_bytes(saved_as(COMMENTED))
    target.chmod(0o640)
    home.config.symlink_to(target)
    home.start_eqd()
    for words in ("set 2 gain -10 bw 1", "remove 1", "add notch 50", "save"):
        home.eqctl(*words.split())
    expected = (
        COMMENTED.replace("+3 dB     ;", "-10       ;").replace("q = 2", "bw = 1").replace("[band 1]\nfreq = 80 ", "")
    )
    assert target.read_bytes() == saved_as(expected + "\n[band 3]\ntype = notch\nfreq = 50\ngain = 0\nq = 0.707\n")
    assert (home.config.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o640)


def test_save_makes_the_file_and_does_not_write_over_an_edit(daemon):
    daemon.eqctl("set", 1, "gain", 2)
    daemon.eqctl("save")
    assert eqd.read_settings(daemon.config).bands["main"][1].gain == 2
    daemon.config.write_text(edited := daemon.config.read_text().replace("gain = 2", "gain = 4"))
    assert "was edited" in daemon.eqctl("save", check=False).stderr
    assert daemon.config.read_text() == edited
    daemon.eqctl("save", "--force")
    assert eqd.read_settings(daemon.config).bands["main"][1].gain == 2
