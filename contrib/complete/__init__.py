"""What the shells' completions ask. Their own ends are in desktop/."""

from .. import require

require("help", "presets")
