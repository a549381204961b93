"""on, off, toggle and mute."""

from dataclasses import replace

from eqd import Call, Reply, command, set_value, show


@command("toggle", "switch the equalizer on or off, and print which it is")
@command("off", "the same as bypass on")
@command("on", "the same as bypass off")
def switch_equalizer(call: Call) -> Reply:
    reply = set_value(call, "bypass", {"on": "off", "off": "on"}.get(call.words[0], "toggle"))
    return replace(reply, lines=[show(not reply.data["bypass"])])


@command("mute [on|off|toggle]", "silence the chain; alone, it toggles")
def set_mute(call: Call, word: str = "toggle") -> Reply:
    reply = set_value(call, "mute", word)
    return replace(reply, lines=[show(reply.data["mute"])])
