"""For features that add keys, to the settings or to status."""

from collections.abc import Mapping
from typing import ClassVar, TypeVar

import eqd
from eqd import Form, Param, Place

Item = TypeVar("Item")


def inserted(items: Mapping[str, Item], /, *, after: str, **new: Item) -> dict[str, Item]:
    """With the new items behind that one. People and scripts see keys in this order."""
    pairs = list(items.items())
    at = list(items).index(after) + 1
    return dict([*pairs[:at], *new.items(), *pairs[at:]])


def with_keys(form: Form, *, after: str = "", **keys: Param) -> Form:
    """By default they come last."""
    return form._replace(keys=inserted(form.keys, after=after or list(form.keys)[-1], **keys))


class Members(Param):
    """A list of things that each have a section. One that does not load is refused."""

    KIND: ClassVar[str]

    def parse(self, text: str) -> eqd.Value:
        names = self.word_list(text)
        for name in names:
            Place(self.KIND, name).table()
        return names
