"""Loads the files beside this one."""

import importlib
import pkgutil

from . import __path__ as folder

for module in pkgutil.iter_modules(folder):
    importlib.import_module(f".{module.name}", __package__)
