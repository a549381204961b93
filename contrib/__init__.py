"""All of eqd beyond the plain equalizer, a folder a feature. docs/architecture.md says how to add one.

A folder is reached through these files, each of which it may lack:

    _feature.py    sets FEATURE, an eqd.Feature
    _commands.py   registers commands; it is loaded when the daemon first meets a word that it does not know
    _topics.py     sets TOPICS, for subscribe
    _tool.py       has the main(argv) of the tool that is named as the folder is
"""

import importlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType

import eqd

HERE = Path(__file__).parent
# Each of these builds on what those before it have decided. Any other feature follows them.
ORDER = (
    "common",
    "outputs",
    "apps",
    "presets",
    "corrections",
    "buses",
    "mic",
    "neighbours",
    "smart",
    "helpers",
    "effects",
    "meters",
)


class Missing(eqd.Refusal):
    """A folder has been removed."""


def has(folder: str) -> bool:
    return (HERE / folder / "__init__.py").exists()


def require(*folders: str) -> None:
    """Called as a package is imported, this makes its feature go when one of these does."""
    for folder in folders:
        if not has(folder):
            raise Missing(f"that needs {HERE / folder}/, which is missing", "UNKNOWN_OP")


def folders_with(module: str) -> list[str]:
    found = sorted(path.parent.name for path in HERE.glob(f"*/{module}.py"))
    return sorted(found, key=lambda name: ORDER.index(name) if name in ORDER else len(ORDER))


def load_each(module: str) -> Iterator[ModuleType]:
    """That module of every folder that has one, and has what it requires."""
    for folder in folders_with(module):
        with suppress(Missing):
            yield importlib.import_module(f".{folder}.{module}", __name__)


def find_features() -> list[eqd.Feature]:
    return [module.FEATURE for module in load_each("_feature")]
