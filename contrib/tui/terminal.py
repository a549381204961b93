"""The terminal: entering and leaving curses, and turning bytes and signals into named keys."""

from __future__ import annotations

import codecs
import curses
import curses.ascii
import os
import re
import select
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import eqd

from .canvas import Canvas, Theme

KEY_NAMES = {
    curses.KEY_UP: "Up",
    curses.KEY_DOWN: "Down",
    curses.KEY_LEFT: "Left",
    curses.KEY_RIGHT: "Right",
    curses.KEY_HOME: "Home",
    curses.KEY_END: "End",
    curses.KEY_PPAGE: "PageUp",
    curses.KEY_NPAGE: "PageDown",
    curses.KEY_BTAB: "BackTab",
    curses.KEY_DC: "Delete",
    curses.KEY_ENTER: "Enter",
    curses.KEY_BACKSPACE: "Backspace",
    curses.ascii.BS: "Backspace",
    curses.ascii.TAB: "Tab",
    curses.ascii.LF: "Enter",
    curses.ascii.CR: "Enter",
    curses.ascii.DEL: "Backspace",
}
STDIN_FILENO, STDOUT_FILENO = 0, 1
UNKNOWN_SEQUENCE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")  # a key that terminfo lacks must not act as [ and a letter


def speaks_utf8() -> bool:
    """Python turns the C locale into C.UTF-8 as it starts, so we look at the environment that it was given."""
    given = dict(os.environ)
    with suppress(OSError):
        items = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
        given = dict(item.partition("=")[::2] for item in items)
    name = given.get("LC_ALL") or given.get("LC_CTYPE") or given.get("LANG") or "C"
    return name not in ("C", "POSIX")


class Terminal:
    def __init__(self, window: curses.window, ascii_only: bool) -> None:
        self.window = window
        utf8 = window.encoding.lower().replace("-", "") == "utf8" and speaks_utf8()
        has_braille = utf8 and not ascii_only and os.environ.get("TERM") != "linux"
        self.theme = Theme(unicode=has_braille, encoding=window.encoding if utf8 else "ascii")
        self.decoder = codecs.getincrementaldecoder("utf-8" if utf8 else window.encoding)("ignore")
        self.signals, signal_writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(signal_writer, warn_on_full_buffer=False)
        window.keypad(True)
        window.nodelay(True)

    def canvas(self) -> Canvas:
        return Canvas(self.window, self.theme, 0, 0, *self.window.getmaxyx())

    def wait(self, others: Sequence[int], timeout_s: float | None) -> bool:
        """Sleep until a key, a signal or input on `others`. True if the screen must be drawn anew."""
        poller = select.poll()
        for fd in (STDIN_FILENO, self.signals, *others):
            poller.register(fd, select.POLLIN)
        ready = dict(poller.poll(None if timeout_s is None else max(timeout_s, 0) * 1000))
        if ready.get(STDIN_FILENO, 0) & (select.POLLHUP | select.POLLERR | select.POLLNVAL):
            sys.exit(128 + signal.SIGHUP)  # under nohup no signal tells us
        if self.signals in ready:
            os.read(self.signals, 4096)
            self.repaint()
        return self.signals in ready

    def repaint(self) -> None:
        with suppress(OSError, curses.error):
            columns, rows = os.get_terminal_size(STDOUT_FILENO)
            curses.resize_term(rows, columns)
        self.window.clear()

    def keys(self) -> list[str]:
        """All that has been typed: a character stands for itself, and other keys have longer names."""
        keys: list[str] = []
        while (code := self.window.getch()) != curses.ERR:
            if code in KEY_NAMES:
                keys.append(KEY_NAMES[code])
            elif code < curses.ascii.ESC:
                keys.append(f"Ctrl-{chr(code + ord('@'))}")
            elif code < 256:
                keys += self.decoder.decode(bytes([code]))
        typed = "".join(key if len(key) == 1 else "\0" for key in keys)
        for match in reversed(list(UNKNOWN_SEQUENCE.finditer(typed))):
            del keys[match.start() : match.end()]
        return ["Esc" if key == "\x1b" else key for key in keys]

    def show(self, cursor: tuple[int, int] | None) -> None:
        with suppress(curses.error):  # some terminals cannot hide it
            curses.curs_set(int(cursor is not None))
        with suppress(curses.error):
            self.window.move(*(cursor or (0, 0)))
        self.window.refresh()


@contextmanager
def open_terminal(ascii_only: bool) -> Iterator[Terminal]:
    """However we leave, short of SIGKILL, the terminal is as we found it."""
    for name in ("LINES", "COLUMNS"):  # curses would believe these rather than the terminal
        os.environ.pop(name, None)
    usable = False
    with suppress(curses.error):
        curses.setupterm()
        usable = bool(curses.tigetstr("cup"))
    if not usable:
        raise eqd.Refusal(f"cannot draw on TERM={os.environ.get('TERM', '')}; try TERM=xterm-256color eqctl tui")
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, lambda number, _frame: sys.exit(128 + number))
    for number in (signal.SIGWINCH, signal.SIGCONT):
        signal.signal(number, lambda _number, _frame: None)  # Terminal.wait() hears of them
    try:
        window = curses.initscr()
        curses.noecho()
        curses.cbreak()
        curses.set_escdelay(25)
        yield Terminal(window, ascii_only)
    finally:
        with suppress(curses.error):  # the terminal may be gone
            curses.endwin()
