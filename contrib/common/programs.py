"""Finding the commands and the tools."""

import importlib
from functools import cache
from types import ModuleType

import eqd

from .. import HERE, folders_with, load_each
from .files import module_names


@cache
def load_commands() -> None:
    """Put every folder's commands in eqd.COMMANDS."""
    list(load_each("_commands"))


def tool_modules() -> dict[str, str]:
    """By name. A tool is a folder's _tool.py, or a file in tools/."""
    modules = {name: f"tools.{name}" for name in module_names(HERE / "tools")}
    modules |= {name: f"{name}._tool" for name in folders_with("_tool")}
    return dict(sorted(modules.items()))


def tool_names() -> list[str]:
    return list(tool_modules())


def load_tool(name: str) -> ModuleType:
    modules = tool_modules()
    if name not in modules:
        raise eqd.Refusal(f"there is no tool {name[:50]!r}; {eqd.suggest(name, modules)}", "NOT_FOUND")
    return importlib.import_module(f"..{modules[name]}", __package__)
