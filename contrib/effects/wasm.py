"""WebAssembly modules as the effects wasm.NAME, in a sandbox. docs/plugins.md has the ABI, and width.wat an example."""

from __future__ import annotations

import json
import re
import signal
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import eqd
from eqd import Array, Effect, Param, Refusal

from ..common.apart import one_apart
from . import effect_folders
from ._plugins import FileVersion, Plugin
from ._wasm_sandbox import Sandbox, compile_module
from ._wasm_size import MAX_COMPILER_BYTES, cap_memory, check_counts

ABI = 1
MAX_FRAMES = 1024  # of one call; a longer block takes several
MAX_FILE_BYTES = 16 << 20
MAX_DESCRIPTION_BYTES = 65536
PATIENCE_S = 15
# Time is counted in instructions, so that a busy machine never gets a sound module switched off.
FUEL_PER_S, LEAST_FUEL, START_FUEL = 1_000_000_000, 5_000_000, 100_000_000


class Module(NamedTuple):
    code: bytes  # for this machine
    summary: str
    params: dict[str, Param]


def module_files() -> dict[str, Path]:
    """By name. The user's hide ours, and a binary hides the text that it was made from."""
    paths = (
        path
        for folder in reversed(effect_folders())
        for suffix in (".wat", ".wasm")
        for path in sorted(folder.glob("[!.]*"))
        if path.suffix.lower() == suffix
    )
    return {re.sub(r"[^\w+-]+", "_", path.stem.lower()): path for path in paths}


def plugin_names() -> list[str]:
    return sorted(module_files())


def plugin(name: str) -> type[Effect]:
    module = find_module(name)
    return Wasm.subclass(name, module.summary, module.params)


def find_module(name: str) -> Module:
    if name not in (files := module_files()):
        raise Refusal(
            f"there is no {name[:50]}.wasm or .wat in {effect_folders()[0]}; {eqd.suggest(name, files)}", "NOT_FOUND"
        )
    return load_module(FileVersion.of(files[name]))


@lru_cache(32)
def load_module(file: FileVersion) -> Module:
    try:
        return one_apart(read_module, file.path, PATIENCE_S)
    except Refusal as error:
        is_abort = str(error).endswith(f"({signal.strsignal(signal.SIGABRT)})")  # how wasmtime runs out of memory
        hint = f"; compiling it may have needed over {MAX_COMPILER_BYTES >> 20} MiB" if is_abort else ""
        raise Refusal(f"{file.path}: {error}{hint}") from None


def read_module(path: Path) -> Module:
    """Only for a child process, whose memory it caps."""
    if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
        raise Refusal(f"it is not a file of at most {MAX_FILE_BYTES >> 20} MiB")
    cap_memory()
    if path.suffix.lower() == ".wat":
        code = compile_module("\n".join(eqd.legible(eqd.decode(eqd.read_bytes(path))).splitlines()))
    else:
        binary = path.read_bytes()
        check_counts(binary)
        code = compile_module(binary)
    sandbox = Sandbox(code, START_FUEL)
    text = sandbox.memory()[sandbox.call("eqd_describe") :][:MAX_DESCRIPTION_BYTES].tobytes().partition(b"\0")[0]
    try:
        about = json.loads(text)
    except ValueError as error:
        raise Refusal(f"eqd_describe does not point to JSON: {error}") from None
    except RecursionError:
        raise Refusal("its description is nested too deeply") from None
    if not isinstance(about, dict) or about.get("abi") != ABI:
        raise Refusal(f'its description must say "abi": {ABI}, the only version that this eqd knows')
    if not isinstance(params := about.get("params", {}), dict):
        raise Refusal('"params" must be an object')
    if params and "eqd_set" not in sandbox.functions:
        raise Refusal("it has parameters, but does not export eqd_set")
    return Module(code, str(about.get("summary", "")), {key: param_of(key, entry) for key, entry in params.items()})


def param_of(key: str, entry: Any) -> Param:
    if not re.fullmatch("[a-z][a-z0-9_]*", key) or not isinstance(entry, dict):
        raise Refusal(f"the parameter {key[:50]!r} must be an object, with a name of a-z, 0-9 and _")
    numbers: list[Any] = [entry.get(field) for field in ("low", "default", "high")]
    low, default, high = numbers
    if isinstance(default, bool):
        return Param(default, str(entry.get("help", key)))
    if not all(isinstance(each, int | float) and abs(each) < 1e308 for each in numbers) or sorted(numbers) != numbers:
        raise Refusal(f"the parameter {key} needs numbers with low <= default <= high, or a default of true or false")
    return Param(float(default), str(entry.get("help", key)), float(low), float(high), str(entry.get("unit", "")))


class Wasm(Plugin):
    """One instance of a module, for all channels."""

    def __init__(self, rate: int, channels: tuple[str, ...], values: Mapping[str, Any]) -> None:
        module = find_module(self.NAME)  # again, since the file may have been edited
        self.code, self.rate, self.channels = module.code, rate, len(channels)
        self.values = [float(values.get(key, param.default)) for key, param in module.params.items()]
        self.delay = one_apart(Wasm.rehearse, self, PATIENCE_S)

    def rehearse(self) -> int:
        """Start once, so that a module that cannot is refused at once, and return its delay."""
        self.open()
        delay = self.sandbox.call("eqd_delay") if "eqd_delay" in self.sandbox.functions else 0
        if delay > 10 * self.rate:
            raise Refusal("eqd_delay must give from 0 frames to 10 seconds")
        return delay

    def open(self) -> None:
        self.sandbox = Sandbox(self.code, START_FUEL)
        for index, value in enumerate(self.values):
            self.sandbox.call("eqd_set", index, value)
        if not (address := self.sandbox.call("eqd_prepare", self.rate, self.channels, MAX_FRAMES)):
            raise Refusal(f"the module declines {self.channels} channels at {self.rate} Hz")
        size = 4 * self.channels * MAX_FRAMES
        if len(space := self.sandbox.memory()[address : address + size]) < size:
            raise Refusal("eqd_prepare gave a buffer that is not inside the module's memory")
        self.buffer = space.view("<f4").reshape(self.channels, MAX_FRAMES)

    def process(self, block: Array) -> None:
        for start in range(0, block.shape[1], MAX_FRAMES):
            part = block[:, start : start + MAX_FRAMES]
            frames = part.shape[1]
            np.copyto(self.buffer[:, :frames], part)
            self.sandbox.allow(max(FUEL_PER_S * frames // self.rate, LEAST_FUEL))
            self.sandbox.call("eqd_process", frames)
            part[...] = self.buffer[:, :frames]
