"""The commands that eqd.py does not hold itself. The daemon loads them when it first meets a word that it lacks.

A handler registers with eqd.command(), reads what it needs from the Call, and says in its Reply what should change.
"""

import importlib
import pkgutil
from functools import cache


@cache
def load_all() -> None:
    """Put every command of this folder in eqd.COMMANDS."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
