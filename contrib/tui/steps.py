"""Undo and redo by key press. A key on several bands is several commands, which the daemon undoes one at a time."""

from collections.abc import Iterable, Sequence

from .session import Session


class Steps:
    """Remembers the states that a key only passed through, and does not stop in them."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.halfway: set[int] = set()

    def state(self) -> int:
        return hash(repr([(bus, sorted(values.items())) for bus, values in sorted(self.session.values.items())]))

    def rest(self) -> None:
        """The user has seen this state, so it is one to come back to."""
        if self.halfway:
            self.halfway.discard(self.state())

    def run(self, commands: Iterable[Sequence[object]]) -> None:
        passed = [self.state()]
        try:
            for words in commands:
                self.session.ask(*words)
                passed.append(self.state())
        finally:
            self.halfway = (self.halfway | {*passed}) - {passed[0], passed[-1]}

    def travel(self, command: str) -> None:
        """`command` is undo or redo."""
        self.session.ask(command)
        while self.state() in self.halfway:
            self.session.ask(command)
