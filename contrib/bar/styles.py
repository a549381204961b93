"""A view in the format of each bar."""

import html
import json
import re
from collections.abc import Callable

import eqd

from .view import View

COLOURS = {"off": "#888888", "waiting": "#888888", "muted": "#ff5555", "bypass": "#ffaa00", "compare": "#55aaff"}


def for_waybar(view: View, text: str) -> str:
    tooltip = "\n".join(html.escape(eqd.printable(line)) for line in view.details)
    return json.dumps({"text": html.escape(text), "tooltip": tooltip, "alt": view.state, "class": view.state})


def for_i3blocks(view: View, text: str) -> str:
    colour = COLOURS.get(view.state)
    markup = html.escape(text)
    return f"<span color='{colour}'>{markup}</span>" if colour else markup


def for_polybar(view: View, text: str) -> str:
    colour = COLOURS.get(view.state)
    harmless = text.replace("%{", "% {")  # polybar has no escape for its tags
    return f"%{{F{colour}}}{harmless}%{{F-}}" if colour else harmless


def for_tmux(view: View, text: str) -> str:
    """tmux halves a run of # as it expands and again as it draws, but before [ only once. An odd run can crash 3.3."""

    def escape(run: re.Match[str]) -> str:
        is_before_bracket = text.startswith("[", run.end()) or (colour and run.end() == len(text))
        return run[0] * (2 if is_before_bracket else 4)

    colour = COLOURS.get(view.state)
    harmless = re.sub("#+", escape, text)
    return f"#[fg={colour}]{harmless}#[default]" if colour else harmless


STYLES: dict[str, Callable[[View, str], str]] = {
    "plain": lambda _view, text: text,
    "waybar": for_waybar,
    "i3blocks": for_i3blocks,
    "polybar": for_polybar,
    "tmux": for_tmux,
}
