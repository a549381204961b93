"""The public Python names and their signatures. As a script, it prints those of the eqd that Python finds."""

import dataclasses
import inspect
import json
import pkgutil
from functools import cached_property

IN_EQD = (
    *("Array", "Band", "Call", "Chain", "Curve", "Design", "Effect", "Filter", "Param", "Place", "Plan", "Refusal"),
    *("Reply", "Settings", "TABLE", "command", "contrib", "curve_of", "default_settings", "eq", "make_plan"),
    *("parse_settings", "parse_value", "read_settings", "show"),
)
NAMES = (
    *(f"eqd:{name}" for name in IN_EQD),
    "contrib.client:Client",
    "contrib.formats:read_file",
    "contrib.formats:FORMATS",
    "contrib.formats:EXPORTERS",
    "contrib.commands._apart:apart",
)
LEFT_OUT = ("eqd:Filter.lay_out",)
CONTENTS = {
    "eqd:Array": lambda _alias: [],
    "eqd:TABLE": lambda table: [f"{kind}.{key}" for kind in table for key in table[kind]],
    "contrib.formats:FORMATS": lambda formats: [each.NAME for each in formats],
    "contrib.formats:EXPORTERS": list,
}
KINDS = {
    inspect.Parameter.POSITIONAL_ONLY: "positional {}",
    inspect.Parameter.POSITIONAL_OR_KEYWORD: "{}",
    inspect.Parameter.VAR_POSITIONAL: "*{}",
    inspect.Parameter.KEYWORD_ONLY: "keyword {}",
    inspect.Parameter.VAR_KEYWORD: "**{}",
}


def describe_parameter(parameter):
    name = KINDS[parameter.kind].format(parameter.name)
    return name if parameter.default is parameter.empty else f"{name}={parameter.default!r}"


def describe(thing):
    """Its kind, then its parameters."""
    if isinstance(thing, property | cached_property) or not callable(thing):
        return ["attribute"]
    kind = "class" if inspect.isclass(thing) else "async" if inspect.iscoroutinefunction(thing) else "function"
    return [kind, *map(describe_parameter, inspect.signature(thing).parameters.values())]


def member_names(cls):
    """The public ones that are not inherited from a built-in class."""
    names = {name for base in cls.__mro__ if base.__module__ != "builtins" for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if not name.startswith("_") or name in ("__enter__", "__exit__"))


def describe_name(name):
    """By name: that thing, and its members if it is a class."""
    thing = pkgutil.resolve_name(name)
    if name in CONTENTS:
        return {name: ["value", *CONTENTS[name](thing)]}
    members = member_names(thing) if inspect.isclass(thing) else []
    found = {name: describe(thing)}
    found |= {f"{name}.{member}": describe(getattr(thing, member, None)) for member in members}
    return {key: description for key, description in found.items() if key not in LEFT_OUT}


def is_optional(parameter):
    return "=" in parameter or parameter.startswith("*")


def signature_holds(old, new):
    """Optional parameters may be added at the end, which for a function with **keywords is just before those."""
    if old[-1].startswith("**"):
        return new[-1] == old[-1] and signature_holds(old[:-1], new[:-1])
    return new[: len(old)] == old and all(map(is_optional, new[len(old) :]))


def main():
    found = {key: description for name in NAMES for key, description in describe_name(name).items()}
    lines = [f"{json.dumps(key)}: {json.dumps(description)}" for key, description in found.items()]
    print("{", ",\n".join(lines), "}", sep="\n")


if __name__ == "__main__":
    main()
