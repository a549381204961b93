"""The list of effects. Each file is loaded in a child process, so that one that crashes or hangs is only a row."""

from typing import Any

import eqd
from eqd import Call, Refusal, Reply, command

from ._tables import columns

PATIENCE_S = 40
KINDS = ("built-in", "user")  # plugins follow, with their host's name as their kind


def row(name: str, kind: str, summary: str = "", problem: str | None = None) -> dict[str, Any]:
    return {"name": name, "kind": kind, "summary": summary, "problem": problem}


def kind_of(file: str) -> str:
    return "user" if file in eqd.module_names(eqd.effect_folders()[0]) else "built-in"


def describe(name: str, kind: str) -> dict[str, Any]:
    try:
        return row(name, kind, (eqd.find_effect(name).__doc__ or "").strip().partition("\n")[0])
    except Refusal as error:
        return row(name, kind, problem=str(error))


def rows_of(file: str) -> list[dict[str, Any]]:
    module = eqd.effect_module(file)
    if not hasattr(module, "EFFECT") and not hasattr(module, "plugin"):
        raise Refusal(f"{module.__file__} does not set EFFECT")
    own = [describe(file, kind_of(file))] if hasattr(module, "EFFECT") else []
    return own + [describe(f"{file}.{name}", file) for name in getattr(module, "plugin_names", list)()]


@command("effects", "list the effects that can be used: built in, your own, and plugins")
def list_effects(call: Call) -> Reply:
    files, rows = eqd.module_names(*eqd.effect_folders()), list[dict[str, Any]]()
    for file, found in zip(files, eqd.effect_module("_plugins").each_apart(rows_of, files, PATIENCE_S)):
        rows += [row(file, kind_of(file), problem=str(found))] if isinstance(found, Refusal) else found
    rows.sort(key=lambda each: (KINDS.index(each["kind"]) if each["kind"] in KINDS else len(KINDS), each["name"]))
    chain, table = call.settings.get(eqd.eq(call.bus), "effects"), [["NAME", "KIND", "STATE", "SUMMARY"]]
    for each in rows:
        each["problem"] = each["problem"] or call.state.faults.get(each["name"])
        each["state"] = "broken" if each["problem"] else "on" if each["name"] in chain else "off"
        table.append([each["name"], each["kind"], each["state"], each["problem"] or each["summary"]])
    return Reply(rows, columns(table))
