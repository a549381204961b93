"""Headroom's operations, each made of eqd's commands. They block, and know nothing of connections."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import eqd
from eqd import Refusal, Settings

from ..client import Client
from .frames import PROTOCOL, Args
from .keys import KEYS, ROUTES, known_key, read_key, switch_member, write_key

NO_PRESET = "default"  # Headroom always has a profile in use
LEVELLER = eqd.Place("helper", "leveller")
LEVELLER_START_S = 3.0


def ask_leveller(action: str, app: str = "*", patience_s: float = 0) -> list[dict[str, Any]]:
    from ..leveller import remote  # here, since the bridge also works without that feature

    return remote.ask_leveller(action, app, patience_s)


def route_word(route: str) -> str:
    return "bypass" if route == "bypass" else "processed"


def chosen_route(args: Args) -> str:
    return "bypass" if args.choice("to", ROUTES) == "bypass" else "main"


def streams(daemon: Client) -> list[dict[str, Any]]:
    return [
        {"node_id": row["id"], "app": row["binary"] or row["app"], "route": route_word(row["route"])}
        for row in daemon.ask("streams")
        if row["route"] != "none"
    ]


def rules(settings: Settings) -> list[dict[str, Any]]:
    """Turned round, since in Headroom the first rule that matches wins, and in eqd the last."""
    return [
        {"match": {"process_binary": [rule.name]}, "route": route_word(settings.get(rule, "route"))}
        for rule in reversed(settings.places("app"))
    ]


def levelling(daemon: Client) -> bool:
    return "leveller" in daemon.ask("get", "helpers")


def snapshot(row: dict[str, Any]) -> dict[str, Any]:
    released = row["state"] == "released"
    ceiling_db = row["ceiling_db"]
    return {
        "node_id": row["id"],
        "app": row["binary"] or row["app"],
        "managed": True,
        "volume_lin": round(10 ** (row["volume_db"] / 20), 3),
        "reduction_db": row["cut_db"],
        "user_ceiling_lin": None if released or ceiling_db is None else round(10 ** (ceiling_db / 20), 3),
        "deferred": released,
    }


def status(daemon: Client, _args: Args) -> Any:
    ours = daemon.ask("status")
    per_app = levelling(daemon)
    ready = ours["state"] in ("idle", "running")
    real = "".join(ours["device"][:1]) or None
    real_id = next((row["id"] for row in daemon.ask("devices") if row["name"] == real), None)
    result = {
        "version": ours["version"],
        "protocol": PROTOCOL,
        "uptime_s": ours["uptime_s"],
        "profile": ours["preset"] or NO_PRESET,
        "bypass": ours["bypass"],
        "per_app": per_app,
        "sinks": {
            "processed": {"node_id": ours.get("sink_id"), "name": eqd.sink_name("main"), "ready": ready},
            "real": {"node_id": real_id, "name": real, "ready": ready},
        },
        "streams": streams(daemon),
    }
    with suppress(Refusal):  # a leveller that is starting manages nothing yet
        if per_app and (rows := ask_leveller("list")):
            result["layer_a"] = list(map(snapshot, rows))
    if ours["notes"]:
        result["warnings"] = ours["notes"]
    return result


def list_profiles(daemon: Client, _args: Args) -> Any:
    """While no preset is in use, a profile stands for the settings as they are."""
    profiles = {
        row["name"]: {key: row[key] for key in ("name", "active", "description")}
        for row in daemon.ask("preset", "list")
    }
    if not any(profile["active"] for profile in profiles.values()):
        name = daemon.ask("status")["preset"] or NO_PRESET
        profiles.setdefault(name, {"name": name, "description": "eqd's settings as they are"})["active"] = True
    return {"profiles": list(profiles.values())}


def is_live(daemon: Client, name: str) -> bool:
    """Whether this is the name of the profile in use, and no preset's."""
    presets = [row["name"] for row in daemon.ask("preset", "list")]
    return name not in presets and name == (daemon.ask("status")["preset"] or NO_PRESET)


def use_profile(daemon: Client, args: Args) -> Any:
    name = args.text("name")
    return {"name": name if is_live(daemon, name) else daemon.ask("preset", "use", "--", name)["name"]}


def leveller_rules(settings: Settings) -> dict[str, Any]:
    values = settings.values(LEVELLER)
    shared = {
        "peak_threshold_db": values["peak"],
        "rms_target_db": values["rms"],
        "max_cut_db": values["max_cut"],
        "defer_to_user": values["mode"],
    }
    return {
        "default_enabled": "*" in values["apps"],
        "rules": [
            {"match": {"process_binary": [app]}, "enabled": key == "apps", **shared}
            for key in ("ignore", "apps")
            for app in values[key]
            if app != "*"
        ],
    }


def show_profile(daemon: Client, args: Args) -> Any:
    name = args.text("name") if args.has("name") else daemon.ask("status")["preset"] or NO_PRESET
    if args.has("name") and not is_live(daemon, name):
        shown = daemon.ask("preset", "show", "--", name)
    else:
        shown = daemon.ask("preset", "show")
    settings = eqd.parse_settings(shown["text"], name)
    described = (row["description"] for row in daemon.ask("preset", "list") if row["name"].lower() == name.lower())
    profile: dict[str, Any] = {"name": name, "description": next(described, ""), "rules": rules(settings)}
    for key in KEYS:
        section, field = key.split(".")
        profile.setdefault(section, {})[field] = read_key(settings, key)
    profile["per_app"] |= leveller_rules(settings)
    return profile | {"eqd": shown["sections"]}


def reload_profiles(daemon: Client, _args: Args) -> Any:
    """eqd reads a preset whenever it is used, so only the one in use can be stale. Live changes to it are kept."""
    usable = [row for row in daemon.ask("preset", "list") if row["holds"]]
    for row in usable:
        if row["active"] and not daemon.ask("status")["modified"]:
            daemon.ask("preset", "use", "--", row["name"])
    return {"reloaded": [row["name"] for row in usable]}


def list_routes(daemon: Client, _args: Args) -> Any:
    settings = daemon.settings()
    return {
        "rules": rules(settings),
        "current": streams(daemon),
        "default_route": read_key(settings, "default_route.route"),
    }


def set_route(daemon: Client, args: Args) -> None:
    app = args.text("app")
    route = chosen_route(args)
    if app.isdecimal():  # to route, 42 is a stream
        daemon.ask("set", f"app.{app}.route", route)
    else:
        daemon.ask("route", "--", app, route)


def unset_route(daemon: Client, args: Args) -> None:
    app = args.text("app")
    if not app.isdecimal():
        daemon.ask("route", "--", app, "unset")
    elif eqd.Place("app", app) in daemon.settings().sections:
        daemon.ask("set", f"app.{app}.route", "")
    else:
        raise Refusal(f"there is no rule for {app}", "NOT_FOUND")


def route_stream(daemon: Client, args: Args) -> None:
    daemon.ask("route", args.node_id(), chosen_route(args))


def get_setting(daemon: Client, args: Args) -> Any:
    key = known_key(args)
    return {"key": key, "value": read_key(daemon.settings(), key)}


def set_setting(daemon: Client, args: Args) -> None:
    args.value("value")
    write_key(daemon, known_key(args), args)


def list_settings(daemon: Client, _args: Args) -> Any:
    settings = daemon.settings()
    return {"settings": {key: read_key(settings, key) for key in KEYS}}


def set_bypass(daemon: Client, args: Args) -> None:
    daemon.ask("set", "bypass", "on" if args.switch("enabled") else "off")


def list_levelled(daemon: Client, _args: Args) -> Any:
    rows = ask_leveller("list", "*", LEVELLER_START_S) if levelling(daemon) else []
    return {"layer_a": list(map(snapshot, rows))}


def set_levelled(daemon: Client, args: Args) -> None:
    app = args.text("app")
    enabled = args.switch("enabled")
    for key, belongs in (("apps", enabled), ("ignore", not enabled)):
        names = [name for name in daemon.ask("get", f"leveller.{key}") if name.lower() != app.lower()]
        if belongs:
            names.append(app)
        daemon.ask("set", "--", f"leveller.{key}", ", ".join(map(eqd.quote, names)))


def switch_leveller(daemon: Client, args: Args) -> None:
    switch_member(daemon, "helpers", "leveller", args.switch("enabled"))


def reset_levelled(daemon: Client, args: Args) -> None:
    node_id = args.node_id()
    if not levelling(daemon):
        raise Refusal(f"stream {node_id} is not levelled: the leveller is off", "NOT_FOUND")
    ask_leveller("reset", str(node_id), LEVELLER_START_S)


OPERATIONS: dict[str, Callable[[Client, Args], Any]] = {
    "status": status,
    "profile.list": list_profiles,
    "profile.use": use_profile,
    "profile.show": show_profile,
    "profile.reload": reload_profiles,
    "route.list": list_routes,
    "route.set": set_route,
    "route.unset": unset_route,
    "route.stream": route_stream,
    "setting.get": get_setting,
    "setting.set": set_setting,
    "setting.list": list_settings,
    "bypass.set": set_bypass,
    "per-app.list": list_levelled,
    "per-app.set": set_levelled,
    "per-app.master": switch_leveller,
    "per-app.reset": reset_levelled,
}
