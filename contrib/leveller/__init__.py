"""The leveller: a helper that turns loud applications down. See docs/leveller.md."""

from .. import require

require("events", "helpers")

USAGE = {"leveller [list|reset [APP|ID]]": "show or reset per-application levelling"}
