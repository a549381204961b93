"""wasmtime, set up so that a module has its own capped memory, a ration of instructions, and nothing else.

It is imported on first use, which the control process leaves to its children.
"""

from __future__ import annotations

import atexit
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from eqd import Array, Refusal

from ..common.extras import how_to_get

MAX_MEMORY_BYTES, PAGE_BYTES = 64 << 20, 65536
MAX_TABLE_ENTRIES = 65536
SIGNATURES = {
    "eqd_describe": "() -> (i32)",
    "eqd_prepare": "(i32 i32 i32) -> (i32)",
    "eqd_process": "(i32) -> ()",
    "eqd_set": "(i32 f32) -> ()",
    "eqd_delay": "() -> (i32)",
    "_initialize": "() -> ()",
}
REQUIRED = ("memory", "eqd_describe", "eqd_prepare", "eqd_process")


@cache
def runtime() -> tuple[Any, Any]:
    """The package, and the engine."""
    try:
        import wasmtime
    except ImportError:
        raise Refusal(f"it needs the package wasmtime: {how_to_get('wasmtime', 'wasm')}") from None
    config = wasmtime.Config()
    config.consume_fuel = True
    config.parallel_compilation = False  # a pool of threads would not survive a fork
    config.memory_may_move = False  # we keep a view of it
    config.wasm_threads = config.wasm_memory64 = config.wasm_multi_memory = False  # ways round the caps
    config.wasm_gc = config.wasm_exceptions = False
    atexit.register(runtime.cache_clear)  # an engine that outlives the package prints a traceback as it goes
    return wasmtime, wasmtime.Engine(config)


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300]


def compile_module(source: str | bytes) -> bytes:
    """Machine code for a module, in text or binary form, that has the exports of the ABI and no imports."""
    wasmtime, engine = runtime()
    try:
        module = wasmtime.Module(engine, source)
    except wasmtime.WasmtimeError as error:
        raise Refusal(f"it is not WebAssembly that eqd can run: {one_line(error)}") from None
    for wanted in module.imports:
        raise Refusal(f"it imports {wanted.module}.{wanted.name}, but an effect may import nothing")
    exports = {each.name: each.type for each in module.exports}
    if missing := [name for name in REQUIRED if name not in exports]:
        raise Refusal(f"it does not export {', '.join(missing)}")
    if not isinstance(exports["memory"], wasmtime.MemoryType):
        raise Refusal("its export memory is not a memory")
    if exports["memory"].limits.min * PAGE_BYTES > MAX_MEMORY_BYTES:
        raise Refusal(f"it asks for more than the {MAX_MEMORY_BYTES >> 20} MiB of memory that it may have")
    for name in sorted(SIGNATURES.keys() & exports.keys()):
        sides = (exports[name].params, exports[name].results) if isinstance(exports[name], wasmtime.FuncType) else ()
        if " -> ".join(f"({' '.join(map(str, side))})" for side in sides) != SIGNATURES[name]:
            raise Refusal(f"{name} must be a function {SIGNATURES[name]}")
    return bytes(module.serialize())


class Sandbox:
    """An instance of what compile_module() gave. Never hand it code from anywhere else: it is run unchecked."""

    def __init__(self, code: bytes, fuel: int) -> None:
        self.wasmtime, engine = runtime()
        self.store = self.wasmtime.Store(engine)
        self.store.set_limits(memory_size=MAX_MEMORY_BYTES, table_elements=MAX_TABLE_ENTRIES, tables=4, memories=1)
        self.allow, self.linear_memory = self.store.set_fuel, None
        self.allow(fuel)
        module = self.wasmtime.Module.deserialize(engine, code)
        exports = self.guard("starting", self.wasmtime.Instance, module, []).exports(self.store)
        self.linear_memory = exports["memory"]
        self.functions = {name: function for name in SIGNATURES if (function := exports.get(name))}
        if "_initialize" in self.functions:
            self.call("_initialize")

    def memory(self) -> Array:
        """The bytes that the module has now. The view is valid for as long as this object lives."""
        assert self.linear_memory
        return np.frombuffer(self.linear_memory.get_buffer_ptr(self.store), np.uint8)

    def call(self, name: str, *args: float) -> int:
        """The result as an unsigned number, as addresses are."""
        return int(self.guard(name, self.functions[name], *args) or 0) & 0xFFFFFFFF

    def guard(self, step: str, action: Callable[..., Any], *args: Any) -> Any:
        try:
            return action(self.store, *args)
        except (self.wasmtime.Trap, self.wasmtime.WasmtimeError) as error:
            cause = str(error).strip().rpartition("\n")[2].strip().removeprefix("wasm trap: ")
        cause = "it ran past its time cap" if self.store.get_fuel() == 0 else cause
        if self.linear_memory and self.linear_memory.data_len(self.store) > MAX_MEMORY_BYTES / 2:
            cause += f", having grown to {len(self.memory()) >> 20} MiB; its memory cap is {MAX_MEMORY_BYTES >> 20} MiB"
        raise Refusal(f"the module was stopped in {step}: {cause}")
