"""eqctl tui in a private tmux: keys go in, and the screen comes out."""

import re
import shlex
import time
from pathlib import Path

from sandbox import ROOT, wait_until


class Tui:
    """It runs under a shell that notes the terminal's modes before and after, and the exit status."""

    def __init__(self, home, *args, size=(80, 24), env=()):
        self.home, self.folder = home, home.path / f"tmux-{next(home.serial)}"
        self.folder.mkdir()
        self.socket = self.folder / "socket"
        (self.folder / "conf").write_text("set -g status off\nset -g exit-empty off\nset -s escape-time 0\n")
        clean = {key: value for key, value in home.env.items() if not re.match("TMUX|LC_|LANG|NO_COLOR", key)}
        self.env = clean | {"LANG": "C.UTF-8", "SHELL": "/bin/sh", "TERM": "xterm"}
        self.server = home.spawn("tmux", "-S", self.socket, "-f", self.folder / "conf", "-D", env=self.env)
        wait_until(lambda: self.tmux("show", "-s", "escape-time", check=False).split()[1:] == ["0"], "tmux")
        command = shlex.join(map(str, ["env", "TERM=screen-256color", *env, ROOT / "eqctl", *args, "tui"]))
        notes = shlex.quote(str(self.folder))
        script = (
            f"trap : INT QUIT; echo before; stty -g >{notes}/before\n"
            f'sh -c \'echo $$ >"$0"; exec "$@"\' {notes}/pid {command}\n'
            f'status=$?; stty -g >{notes}/after; echo "exit $status"; exec cat'
        )
        self.tmux("new-session", "-d", "-x", size[0], "-y", size[1], "-c", home.path, script)

    def tmux(self, *words, check=True):
        options = {"env": self.env, "check": check, "encoding": "utf-8"}
        return self.home.run("tmux", "-N", "-S", self.socket, *words, **options).stdout

    @property
    def pid(self):
        return int((self.folder / "pid").read_text())

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def press(self, *keys):
        """Keys as tmux names them."""
        self.tmux("send-keys", "--", *keys)

    def type(self, text):
        """Each character is a key; a line break is Enter."""
        self.tmux("send-keys", "-H", *(f"{byte:02x}" for byte in text.replace("\n", "\r").encode()))

    def expect(self, *patterns, absent=None):
        """Wait until all these show at once, and `absent` does not. Returns that screen."""

        def shown():
            text = self.screen()
            fits = all(re.search(pattern, text, re.MULTILINE) for pattern in patterns)
            return text if fits and not (absent and re.search(absent, text, re.MULTILINE)) else None

        return wait_until(shown, lambda: f"{patterns}, without {absent}, on\n{self.screen()}")

    def resize(self, columns, rows):
        self.tmux("resize-window", "-x", columns, "-y", rows)

    def flags(self, *names):
        return self.tmux("display", "-p", " ".join(f"#{{{name}}}" for name in names)).split()

    def modes(self):
        """The terminal's, before and after."""
        return [(self.folder / name).read_text() for name in ("before", "after")]

    def wakeups(self):
        """How often any of its threads has been put on a processor."""
        texts = [path.read_text() for path in Path(f"/proc/{self.pid}/task").glob("*/status")]
        return sum(int(count) for text in texts for count in re.findall(r"ctxt_switches:\s+(\d+)", text))

    def sleeps(self):
        """Whether it now goes a good second without running."""
        before = self.wakeups()
        time.sleep(1.1)
        return self.wakeups() == before
