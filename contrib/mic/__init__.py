"""The microphone's chain: the bus "mic", which a process of its own runs. See docs/microphone.md."""

from .. import require

require("buses", "outputs")
