"""What hosts of other people's code share: a class for each plugin, and a key for what is known of its file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from eqd import Effect, Param


class FileVersion(NamedTuple):
    """A key for what is known of a file, which changes when the file does."""

    path: Path
    changed_ns: int

    @classmethod
    def of(cls, path: Path) -> FileVersion:
        return cls(path, path.stat().st_ctime_ns if path.exists() else 0)


class Plugin(Effect):
    """A host. Each plugin is a subclass that is made at run time, so its instances are pickled as the host's."""

    NAME: ClassVar[str]

    @classmethod
    def subclass(cls, name: str, summary: str, params: Mapping[str, Param]) -> type[Effect]:
        return type(name, (cls,), {"NAME": name, "__doc__": summary, "PARAMS": params})

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (type(self).__base__,), vars(self)
