"""Meters: levels and loudness before and after a chain, measured only while someone looks."""

from .. import require

require("effects")  # for its loudness and true peak
