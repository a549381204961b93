"""Keeps a module that is small as a file from being endless work for the compiler."""

import resource
from contextlib import suppress
from pathlib import Path

from eqd import Refusal

MAX_SECTIONS, MAX_FUNCTIONS, MAX_LOCALS = 10_000, 100_000, 500_000
MAX_COMPILER_BYTES = 1 << 30
HEADER_BYTES, CODE_SECTION = 8, 10
REFERENCE_TYPES = (0x63, 0x64)  # which a further number follows


class Cursor:
    def __init__(self, binary: bytes, at: int) -> None:
        self.binary, self.at = binary, at

    def number(self) -> int:
        """The next, in LEB128. Raises IndexError at the end."""
        value = 0
        for shift in range(0, 35, 7):
            byte = self.binary[self.at]
            self.at += 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    def end_of_part(self) -> int:
        """Of a section or a function, which starts with its size."""
        size = self.number()
        return self.at + size


def check_functions(cursor: Cursor) -> None:
    if (count := cursor.number()) > MAX_FUNCTIONS:
        raise Refusal(f"it has over {MAX_FUNCTIONS} functions")
    local_count = 0
    for _ in range(count):
        end = cursor.end_of_part()
        for _ in range(cursor.number()):
            local_count += cursor.number() or 1
            if local_count > MAX_LOCALS:
                raise Refusal(f"its functions have over {MAX_LOCALS} local variables")
            if cursor.number() in REFERENCE_TYPES:
                cursor.number()
        cursor.at = end


def check_counts(binary: bytes) -> None:
    """What is malformed is left for wasmtime to explain."""
    if not binary.startswith(b"\0asm"):
        return
    cursor = Cursor(binary, HEADER_BYTES)
    with suppress(IndexError):
        for _ in range(MAX_SECTIONS):
            kind = cursor.number()
            end = cursor.end_of_part()
            if kind == CODE_SECTION:
                check_functions(cursor)
                return
            cursor.at = end
        raise Refusal(f"it has over {MAX_SECTIONS} sections")


def cap_memory() -> None:
    """For the child that compiles: no count tells what deeply nested loops will take."""
    used = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if soft == resource.RLIM_INFINITY or soft > used + MAX_COMPILER_BYTES:
        resource.setrlimit(resource.RLIMIT_DATA, (used + MAX_COMPILER_BYTES, hard))
