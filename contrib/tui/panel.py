"""A list with a cursor, in a frame."""

from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar, Generic, TypeVar

from .canvas import Canvas
from .keys import Hints
from .prompt import Prompt
from .session import Session

Row = TypeVar("Row", bound=Hashable)
Outcome = Prompt | str | None  # of a key: a question, or something to say


class Panel(Generic[Row]):
    """The cursor stays with its row as others come and go, and in its place when that row goes."""

    HINTS: ClassVar[Hints] = {}  # the most useful first

    def __init__(self, session: Session) -> None:
        self.session = session
        self.index = 0
        self.first = 0
        self.page = 1
        self.row: Row | None = None

    def rows(self) -> Sequence[Row]:
        raise NotImplementedError

    def act(self, key: str, count: int) -> Outcome:
        """Do what a key means here, `count` times."""
        raise NotImplementedError

    def draw(self, canvas: Canvas, focused: bool) -> None:
        raise NotImplementedError

    def move(self, distance: int = 0) -> None:
        rows = self.rows()
        index = rows.index(self.row) if self.row in rows else self.index
        self.index = max(min(index + distance, len(rows) - 1), 0)
        self.row = rows[self.index] if rows else None

    def visible(self, frame: Canvas, inside: Canvas) -> Iterator[tuple[Canvas, Row]]:
        """Scroll to the cursor, say on the frame how much is out of sight, and give a line for each row in sight."""
        self.move()
        rows = self.rows()
        self.page = max(inside.height, 1)
        self.first = max(min(self.first, self.index, len(rows) - self.page), self.index - self.page + 1, 0)
        hidden = {"up": self.first, "down": len(rows) - self.first - self.page}
        if marks := [f"{frame.glyph(way)}{count}" for way, count in hidden.items() if count > 0]:
            frame.spans_right(frame.height - 1, 2, [(f" {' '.join(marks)} ", "")])
        for offset, row in enumerate(rows[self.first : self.first + self.page]):
            yield inside.row(offset), row

    def draw_cursor(self, line: Canvas, row: Row, focused: bool) -> bool:
        """True if this is the row that keys act on."""
        if row == self.row and focused:
            line.put(0, 0, line.glyph("cursor"), "bold cyan")
        return row == self.row and focused
