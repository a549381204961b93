"""The comparison with a release lets keys be added, and nothing else."""

import pytest
from release_comparison import holds
from release_masks import flags_of, mask
from release_names import signature_holds
from release_transcript import parse

JSON = '| {"a": 1, "b": {"c": true, "d": [1, 2]}}'
KEYS = "| a: 1\n| b: on"
TABLE = "| ID  NAME\n| 1   one\n| 2   two"
HELP = "| get KEY  print it\n| set KEY  change it"
EVENT = "| event settings bus=main 'changed.a=x y'\n| ok"
REFUSAL = "! eqctl: no such thing; choose from: a, b\n? 1"

ALLOWED = {
    "a key in JSON": ("status", JSON, '| {"a": 1, "new": 0, "b": {"c": true, "d": [1, 2]}}'),
    "a key deep in JSON": ("status", JSON, '| {"a": 1, "b": {"new": 0, "c": true, "d": [1, 2]}}'),
    "a key in a list's object": ("bands", '|  [{"a": 1}]\n| ok', '|  [{"a": 1, "b": 2}]\n| ok'),
    "a key in indented JSON": ("export", '| {\n|   "a": 1\n| }', '| {\n|   "a": 1,\n|   "b": 2\n| }'),
    "a key in a file within JSON": ("show", r'| {"text": "a = 1\n"}', r'| {"text": "a = 1\nb = 2\n"}'),
    "a line with a colon": ("status", KEYS, "| a: 1\n| new: 0\n| b: on"),
    "a line with an equals sign": ("get", "| a = 1", "| a = 1\n| x.new = 0"),
    "a last column": ("bands", TABLE, "| ID  NAME  NEW\n| 1   one   x\n| 2   two   y"),
    "a wider row of help": ("help", HELP, "| get KEY    print it\n| louder DB  raise it\n| set KEY    change it"),
    "a preset in JSON": ("--json preset list", '| [{"name": "b"}]', '| [{"name": "a"}, {"name": "b"}]'),
    "a flag": ("plot --help", "| -h\n| --svg", "| -h\n| --png\n| --svg"),
    "a key in an event": ("subscribe", EVENT, "| event settings bus=main new=0 'changed.a=x y'\n| ok"),
    "a key in a JSON event": ("subscribe", '| event daemon {"a": 1}', '| event daemon {"a": 1, "b": 2}'),
    "a choice": ("get x", REFUSAL, "! eqctl: no such thing; choose from: b, new, a\n? 1"),
    "a guess among the choices": ("get x", REFUSAL, "! eqctl: no such thing; did you mean b?\n? 1"),
    "a remark": ("undo", "", "! eqctl: undo: preamp from 1 to 0"),
    "an option in a usage": ("load", "! eqctl: usage: load FILE\n? 2", "! eqctl: usage: load FILE [--force]\n? 2"),
    "wrapped help": ("help", HELP, "| Keys:\n|   get KEY  print\n|            it\n|   set KEY\n|     change it"),
}
CAUGHT = {
    "a word dropped from a usage": ("load", "! eqctl: usage: load FILE\n? 2", "! eqctl: usage: load\n? 2"),
    "a remark on standard output": ("undo", "", "| eqctl: undo: preamp from 1 to 0"),
    "a key dropped from JSON": ("status", JSON, '| {"a": 1, "b": {"d": [1, 2]}}'),
    "a value changed in JSON": ("status", JSON, '| {"a": 2, "b": {"c": true, "d": [1, 2]}}'),
    "a type changed in JSON": ("status", JSON, '| {"a": 1, "b": {"c": 1, "d": [1, 2]}}'),
    "keys reordered in JSON": ("status", JSON, '| {"b": {"c": true, "d": [1, 2]}, "a": 1}'),
    "a list reordered in JSON": ("status", JSON, '| {"a": 1, "b": {"c": true, "d": [2, 1]}}'),
    "a longer list in JSON": ("status", JSON, '| {"a": 1, "b": {"c": true, "d": [1, 2, 3]}}'),
    "a second line after JSON": ("--json help", "| [1]", "| [1]\n| more"),
    "a dropped line": ("status", KEYS, "| a: 1"),
    "a changed line": ("status", KEYS, "| a: 10\n| b: on"),
    "reordered lines": ("status", KEYS, "| b: on\n| a: 1"),
    "a line that is no key": ("status", KEYS, KEYS + "\n| hello there"),
    "a key after a bare value": ("get a", "| 1", "| 1\n| unit: dB"),
    "output where there was none": ("set a 1", "", "| a: 1"),
    "a new warning": ("status", KEYS, KEYS + "\n! eqctl: warning: careful"),
    "a new warning on the socket": ("status", "|  a: 1\n| ok", "|  a: 1\n|  warning: careful\n| ok"),
    "a changed exit status": ("get x", REFUSAL, "! eqctl: no such thing; choose from: a, b\n? 2"),
    "a refusal on standard output": ("get x", REFUSAL, "| eqctl: no such thing; choose from: a, b\n? 1"),
    "a changed message": ("get x", REFUSAL, "! eqctl: unknown; choose from: a, b\n? 1"),
    "a dropped choice": ("get x", REFUSAL, "! eqctl: no such thing; choose from: a\n? 1"),
    "a changed error code": ("get x", "| error NOT_FOUND no x", "| error INVALID_ARGS no x"),
    "a column in between": ("bands", TABLE, "| ID  NEW  NAME\n| 1   x    one\n| 2   y    two"),
    "a changed cell": ("bands", TABLE, "| ID  NAME\n| 1   one more\n| 2   two"),
    "a row in a table that does not grow": ("bands", TABLE, TABLE + "\n| 3   three"),
    "a row dropped from help": ("help", HELP, "| get KEY  print it"),
    "reordered help": ("help", HELP, "| set KEY  change it\n| get KEY  print it"),
    "a value changed in an event": ("subscribe", EVENT, "| event settings bus=main 'changed.a=x y z'\n| ok"),
    "a second event": ("subscribe", EVENT, "| event profile bus=main\n" + EVENT),
    "another topic": ("subscribe", '| event daemon {"a": 1}', '| event routing {"a": 1}'),
}


def passes(words, released, now):
    old = parse(f"$ eqctl {words}\n{released}")[0]
    new = parse(f"$ eqctl {words}\n{now}")[0]
    return holds(old, new.reply)


@pytest.mark.parametrize("change", ALLOWED)
def test_a_later_release_may_add(change):
    assert passes(*ALLOWED[change])


@pytest.mark.parametrize("change", CAUGHT)
def test_any_other_change_is_caught(change):
    words, released, now = CAUGHT[change]
    assert passes(words, released, released)
    assert not passes(words, released, now)


def test_masks_leave_what_does_not_vary():
    text = '{"pid": 41, "sink_id": null, "id": 41, "rate": 41, "version": 1, "config": "/a/eq.conf"}'
    masked = '{"pid": "<number>", "sink_id": null, "id": "<mpv>", "rate": 41, "version": 1, "config": "<home>/eq.conf"}'
    assert mask(text, {"home": "/a"}, {"mpv": 41}) == masked


def test_help_is_held_by_its_flags_and_choices():
    text = "usage: eqctl x [-h] [--ready-fd FD]\n    {list,reset} FILE\n\nSome prose about --other."
    assert flags_of(text).split() == ["-h", "--ready-fd", "list", "reset"]


@pytest.mark.parametrize("now", ["a b=1 **more", "a b=1 c=2 **more"])
def test_a_signature_may_gain_optional_parameters_at_its_end(now):
    assert signature_holds(["a", "b=1", "**more"], now.split())


@pytest.mark.parametrize("now", ["a", "a b", "a b=2", "x b=1", "a c=2 b=1", "a b=1 c"])
def test_any_other_change_of_a_signature_is_caught(now):
    assert not signature_holds(["a", "b=1"], now.split())
