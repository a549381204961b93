"""eqctl bar: a line for a status bar."""

from .. import require

require("events", "outputs")

USAGE = {"bar": "print a line for a status bar on each change"}
