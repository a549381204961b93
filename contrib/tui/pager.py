"""Text that is too long for the bottom line: the help, a table, or the output of a tool."""

from dataclasses import dataclass
from typing import ClassVar

from .canvas import Canvas, Span, cut, width_of
from .jobs import Job
from .keys import Hints


def wrapped(lines: list[str], canvas: Canvas, margin: int) -> list[str]:
    """The rows that these lines take, broken at a space where there is one."""
    rows = []
    width = max(canvas.width - margin, 20)
    for line in map(canvas.theme.harmless, lines):
        while width_of(line[: 4 * width]) > width:
            head = cut(line, width)
            if " " in head[width // 2 :]:
                head = head[: head.rfind(" ") + 1]
            rows.append(head)
            line = "    " + line[len(head) :].lstrip()
        rows.append(line)
    return rows


@dataclass
class Pager:
    title: str
    lines: list[str]
    job: Job | None = None  # where the lines come from
    first: int = 0
    page: int = 1
    last_first: int = 0  # what `first` is at the end

    HINTS: ClassVar[Hints] = {"j/k": "scroll", "Space": "page", "gg": "top", "G": "end", "q": "close"}

    @property
    def running(self) -> bool:
        return self.job is not None and not self.job.ended

    def move(self, distance: int) -> None:
        self.first = min(max(self.first + distance, 0), self.last_first)

    def draw(self, frame: Canvas) -> None:
        """Rises from the bottom, and is no taller than its text."""
        rows = wrapped(self.lines, frame, 4)
        self.page = min(max(len(rows), 1), frame.height - 2)
        follows = self.running and self.first == self.last_first
        self.last_first = max(len(rows) - self.page, 0)
        self.move(len(rows) if follows else 0)
        remarks: list[Span] = []
        if self.running:
            remarks.append(("running; q stops it", "yellow"))
        elif self.last_first:
            remarks.append((f"{self.first + 1}-{self.first + self.page} of {len(rows)}", ""))
        frame = frame.part(frame.height - self.page - 2, 0, self.page + 2, frame.width)
        inside = frame.box(frame.fit(self.title, frame.width // 2).rstrip(), focused=True, remarks=remarks)
        for offset, row in enumerate(rows[self.first : self.first + self.page]):
            inside.put(offset, 1, row)
