"""Keeping the settings that each change replaces."""

from collections import deque

import eqd
from eqd import Change, Equalizer, Settings

MAX_STEPS = 200


class Replay(Change):
    """An undo or a redo, which is no new step."""


class Undo(eqd.Feature):
    def __init__(self) -> None:
        self.earlier: deque[Settings] = deque(maxlen=MAX_STEPS)
        self.later: deque[Settings] = deque()
        self.step = ""  # that of the last change

    def change(self, daemon: Equalizer, change: Change) -> None:
        old = daemon.settings
        if isinstance(change, Replay):
            self.step = ""
        elif change.settings.differences(old) or change.settings.places("app") != old.places("app"):  # or their order
            if not change.step or change.step != self.step:
                self.earlier.append(old)
            self.step = change.step
            self.later.clear()


FEATURE = Undo()
