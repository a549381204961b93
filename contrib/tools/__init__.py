"""Programs that eqctl or the daemon starts by name. Each has a main(argv), and a helper may have PARAMS."""

import importlib
from pathlib import Path
from typing import Any

import eqd

from ..files import module_names


def tool_names() -> list[str]:
    return module_names(Path(__file__).parent)


def load_tool(name: str) -> Any:
    if name not in tool_names():
        raise eqd.Refusal(f"there is no tool {name[:50]!r}; {eqd.suggest(name, tool_names())}", "NOT_FOUND")
    return importlib.import_module(f"{__name__}.{name}")
