"""The words that can come next on a command line. The grammar is read from the commands' own usage lines."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import eqd

from .. import has
from ..client import Client
from ..common.chains import sink_buses
from ..common.programs import load_commands, load_tool, tool_names
from ..common.text import first_line
from ..help.options import arguments, option_help
from ..help.rows import command_rows, tool_usages, usages
from ..presets import PRESET, preset_files

Words = dict[str, str]  # each with its meaning
FILES: Words = {"\0": ""}  # stands for the file names, which each shell finds best by itself
GLOBAL_OPTIONS = [("--json", "print the reply as JSON"), ("--bus NAME", "act on this bus")]


def bare(*words: str) -> Words:
    return dict.fromkeys(words, "")


class Completer:
    """Without a daemon it still knows the commands, the presets and the keys of eq.conf."""

    def __init__(self) -> None:
        self.bus, self.typed = "main", ""

    @cached_property
    def client(self) -> Client | None:
        with suppress(eqd.Refusal):
            return Client()
        return None

    def ask(self, *words: str) -> Any:
        with suppress(eqd.Refusal):
            return self.client.ask("--bus", self.bus, *words) if self.client else []
        return []

    @cached_property
    def settings(self) -> eqd.Settings:
        with suppress(eqd.Refusal):
            return self.client.settings() if self.client else eqd.read_settings(eqd.folder("config") / "eq.conf")
        return eqd.default_settings()

    def presets(self) -> Words:
        found = bare(*(files := preset_files()))
        for name in found:
            with suppress(eqd.Refusal):
                found[name] = eqd.read_settings(files[name]).get(PRESET, "description")
        return found

    def bands(self) -> Words:
        bands = self.settings.bands[self.bus]
        return {str(number): f"{band.type} {band.freq:g} Hz {band.gain:+g} dB" for number, band in bands.items()}

    def buses(self) -> Words:
        return bare(*self.settings.buses)

    def routes(self) -> Words:
        return bare(*sink_buses(self.settings))

    def devices(self) -> Words:
        present = {row["name"]: row["description"] for row in self.ask("devices")}
        chosen = bare(*self.settings.values(eqd.eq(self.bus)).get("output", ()))
        buses = {bus: "a bus" for bus in self.routes() if bus != self.bus}
        return chosen | present | {"default": "follow the default device"} | buses

    def apps(self) -> Words:
        rules = {rule.name: f"routed to {self.settings.get(rule, 'route')}" for rule in self.settings.places("app")}
        return {row["app"]: "playing" for row in self.ask("streams")} | rules

    def effects(self) -> Words:
        if "." in self.typed:  # listing the plugins loads each of them, so that waits until one is wanted
            return {row["name"]: row["summary"] for row in self.ask("effects")}
        if not has("effects"):
            return {}
        from ..effects import effect_names, effects_among

        effects = effects_among(effect_names())
        return {name: first_line(effect) for name, effect in effects.items()}

    def placeholder(self, name: str, owner: str) -> Words:
        """What fits a word in the usage of a command or option. One in lower case stands for itself."""
        if name == "NAME":
            name = "PRESET" if "preset" in owner else {"--bus": "BUSES", "bus remove": "BUSES"}.get(owner, name)
        elif name == "N" and owner.startswith("--"):  # a count, not a band
            return {}
        sources: dict[str, Callable[[], Words]] = {
            "N": self.bands,
            "PRESET": self.presets,
            "BUS": self.routes,
            "BUSES": self.buses,
            "DEVICE": self.devices,
            "APP": self.apps,
            "ID": lambda: {str(row["id"]): row["app"] for row in self.ask("streams")},
            "TYPE": lambda: bare(*eqd.PROTOTYPES),
            "TOPIC": topics,
            "COMMAND": lambda: next_names([]),
            "SECTION": lambda: bare("eq", "band", "eqd") | self.effects(),
            **dict.fromkeys(("FILE", "IN", "OUT"), lambda: FILES),
        }
        return sources[name]() if name in sources else {} if name.isupper() else bare(name)

    def slot(self, form: str, owner: str) -> Words:
        """What fits a form such as [on|off|toggle], APP|ID or {list,reset}."""
        names = re.findall(r"\w+(?:[.-]\w+)*", form)
        return {word: meaning for name in names for word, meaning in self.placeholder(name, owner).items()}

    def keys(self, command: str) -> Words:
        settings, own = self.settings, eqd.eq(self.bus)
        names = [
            *settings.values(own).get("effects", ()),
            *settings.values(eqd.DAEMON).get("helpers", ()),
            self.typed.rpartition(".")[0],
        ]
        places = [own, eqd.DAEMON, *(place for place in settings.sections if place.kind in ("app", "device"))]
        for name in names:  # an effect or helper that is not in use has its keys offered once its name is typed
            with suppress(eqd.Refusal):
                places.append(eqd.parse_header(name, self.bus))
        return {word: meaning for place in places for word, meaning in keys_of(place, command).items()} | self.bands()

    def values(self, place: eqd.Place, key: str, given: Sequence[str]) -> Words:
        param = place.param(key)
        sources: dict[tuple[str, str], Callable[[], Words]] = {
            ("eq", "effects"): lambda: self.effects() | ({} if given else bare("none")),
            ("eq", "output"): self.devices,
            ("eqd", "helpers"): helpers,
            ("device", "preset"): self.presets,
            ("app", "route"): lambda: self.routes() | bare("bypass"),
        }
        if given and not isinstance(param.default, tuple):
            return {}
        if (place.kind, key) in sources:
            return without(sources[place.kind, key](), given)
        if isinstance(param.default, bool):
            return bare("on", "off", "toggle")
        return FILES if param.allowed() == "text" else without(bare(*param.words), given)

    def after_key(self, command: str, words: Sequence[str]) -> Words:
        """For get, set and adjust."""
        if not words:
            return self.keys(command)
        scope, _, key = words[0].rpartition(".")
        if words[0].isdecimal():  # as in set 1 freq 80 q 1.2
            place, band_keys = eqd.Place("band", "", self.bus), eqd.TABLE["band"]
            last = max((index for index, word in enumerate(words) if word in band_keys), default=0)
            more = without(keys_of(place, command), words) if not last or words[last + 1 :] else {}
            if command != "set" or not last:
                return {} if words[1:] else more
            return self.values(place, words[last], words[last + 1 :]) | more
        if scope.isdecimal() or scope.startswith(("app.", "device.")):
            place = eqd.Place("band" if scope.isdecimal() else scope.partition(".")[0])
        else:
            place = eqd.parse_header(scope) if scope else eqd.DAEMON if key in eqd.DAEMON.table() else eqd.eq(self.bus)
        return self.values(place, key, words[1:]) if command == "set" else {}

    def with_options(self, entries: Sequence[tuple[str, str]], words: Sequence[str], owner: str) -> Words:
        """For a command line with these options, as in "--bus NAME", and other arguments, as in "DEVICE..."."""
        options = {
            flag: (form.split(", ")[-1].partition(" ")[2], meaning)
            for form, meaning in entries
            for flag in re.findall(r"--[\w-]+", form)
        }
        slots, place, awaited = [form for form, _ in entries if not form.startswith("-")], 0, ""
        for word in words:
            if awaited == "--bus":
                self.bus = word.lower()
            place += not awaited and not word.startswith("--")
            awaited = word if not awaited and options.get(word, ("",))[0] else ""
        if awaited:
            return self.slot(options[awaited][0], awaited)
        if self.typed.startswith("-") or not slots:
            return without({flag: meaning for flag, (_, meaning) in options.items()}, words)
        if slots[-1].endswith("...") and place >= len(slots) - 1:
            return without(self.slot(slots[-1], owner), words)
        return self.slot(slots[place], owner) if place < len(slots) else {}

    def for_eqctl(self, words: Sequence[str]) -> Words:
        load_commands()
        while words and words[0].startswith("--"):
            option, *words = words
            if option == "--bus" and not words:
                return self.buses()
            if option == "--bus":
                self.bus, *words = words
            elif option.startswith("--bus="):
                self.bus = option.removeprefix("--bus=")
        if not words:
            return self.with_options(GLOBAL_OPTIONS, [], "") if self.typed.startswith("-") else next_names([])
        name = " ".join(words[:2]) if " ".join(words[:2]) in eqd.COMMANDS else words[0]
        rest = words[len(name.split()) :]
        if name in tool_usages():
            return self.with_options(arguments(option_help(name)), rest, name)
        if name in ("get", "set", "adjust"):
            return self.after_key(name, rest)
        if name in ("start", "restart"):
            return self.with_options([("--config FILE", "in place of eq.conf")], rest, name)
        if name == "stream" and rest:  # its usage line has alternatives of two words each
            return {(): bare("volume", "mute"), ("mute",): bare("on", "off", "toggle")}.get(tuple(rest[1:]), {})
        if name not in eqd.COMMANDS:
            return next_names(words)
        forms = eqd.COMMANDS[name].usage.split()[len(name.split()) :]
        return self.with_options([(form.strip("[]"), "") for form in forms], rest, name)

    def complete(self, program: str, words: Sequence[str], typed: str) -> Words:
        self.typed, found = typed, Words()
        with suppress(eqd.Refusal):  # what was typed so far is wrong, and running it will say why
            if program == "eqd":
                found = self.with_options(arguments(option_help()), words, program)
            elif program == "eqtone":
                found = self.with_options([GLOBAL_OPTIONS[1], ("bass|treble", ""), ("reset", "")], words, program)
            else:
                found = self.for_eqctl(words)
        return found


def without(words: Words, given: Sequence[str]) -> Words:
    return {word: meaning for word, meaning in words.items() if word not in given}


def keys_of(place: eqd.Place, command: str) -> Words:
    table = place.table().items()
    return {place.label(key): param.help for key, param in table if command != "adjust" or param.low is not None}


def topics() -> Words:
    from ..events.source import topic_names  # here, since only subscribe has the word TOPIC

    return bare(*topic_names())


def helpers() -> Words:
    tools = {}
    for name in tool_names():
        with suppress(eqd.Refusal):  # it needs a folder that is missing
            tools[name] = load_tool(name)
    return {name: first_line(tool) for name, tool in tools.items() if hasattr(tool, "PARAMS")}


def next_names(words: Sequence[str]) -> Words:
    """The next word of every command whose name starts with these."""
    found = Words()
    for row in command_rows():
        name = next(name for name, entry in usages().items() if entry.usage == row["usage"]).split()
        if name[: len(words)] == list(words) and (more := name[len(words) :]):
            siblings = [found[more[0]]] if more[0] in found else []
            found[more[0]] = ", ".join([*siblings, more[1]]) if more[1:] else row["summary"]
    return found
