"""Makes pipewire_filtertools a requirement of the wheel only where it can be had without a compiler.

Its one wheel needs x86-64 and glibc 2.34. No environment marker names the C library, so pip would try to compile it
on musl or an older glibc, and refuse all of eqd when that fails. There it is left to the extra "mic".
"""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class MicrophoneHook(BuildHookInterface):  # type: ignore[type-arg]  # its parameters differ between releases
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if "manylinux_2_34_x86_64" in platform_tags():
            for requirement in self.metadata.core.optional_dependencies["mic"]:
                build_data["dependencies"].append(f"{requirement}; platform_machine == 'x86_64'")
