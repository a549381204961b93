"""The installer, the systemd unit, keybindings and man pages."""

from .. import require

require("help")

USAGE = {
    "desktop install|uninstall|session": "after pip or pipx, place the unit, completions and man pages; "
    "or run eqd until sway or i3 ends"
}
