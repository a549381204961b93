"""load: playing the curve of any file that contrib/formats/ can read."""

from .. import require

require("formats", "presets")
