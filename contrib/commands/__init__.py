"""Commands that the daemon runs in a fork of itself, which sees all its state but cannot change it or hold it up.

A handler registers with eqd.command(), reads what it needs from the Call, and says in its Reply what should change.
"""

import importlib
import pickle
import pkgutil

import eqd


def load() -> None:
    """Put every command of this folder in eqd.COMMANDS."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")


def answer(call: eqd.Call) -> bytes:
    """The pickled Reply, or the message and code of a refusal."""
    try:
        load()
        return pickle.dumps(eqd.dispatch(call))
    except eqd.Refusal as error:
        return pickle.dumps((str(error), error.code))
    except Exception as error:
        eqd.log.exception("a command failed")
        return pickle.dumps((f"{error!r}; please report this", "INTERNAL"))
