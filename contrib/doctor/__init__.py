"""eqctl doctor. Its checks: stack.py for the programs, path.py for where the sound goes, chain.py for what is done."""

from .. import require

require("apps", "outputs", "presets")

USAGE = {"doctor": "say why you might hear no difference"}
