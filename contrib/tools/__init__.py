"""import, export, render and plot, which need no daemon. Each file here with a main(argv) is a tool of its name."""

from .. import require

require("formats", "presets")

USAGE = {
    "import FILE": "print another program's EQ file in eq.conf's form",
    "export FORMAT [PRESET]": "print the curve for another program",
    "render [--preset NAME|FILE] IN OUT": "run a sound file through the chain",
    "plot [PRESET]": "draw the curve",
}
