"""Corrections: a preset that lies under the user's own bands while a certain output is in use."""

from .. import require

require("presets")
