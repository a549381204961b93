"""Buses: more sinks, each with a chain of its own."""

from .. import require

require("outputs")
