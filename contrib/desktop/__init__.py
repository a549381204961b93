"""The installer, the systemd unit, keybindings and man pages."""

from .. import require

require("help")

USAGE = {"desktop install|uninstall": "after pip or pipx, place the unit, completions and man pages"}
