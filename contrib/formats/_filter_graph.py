"""Reading a PipeWire filter graph: each output is followed back along the links to its input."""

import math
import re
from typing import NamedTuple

import eqd
from eqd import Band

from . import apo
from ._draft import ALL, Channels, Draft, Unusable, positions_for
from ._limits import LINKS
from ._sections import BUTTERWORTH_Q, RATE, decibels, from_digital
from ._tree import Table

LABELS = {f"bq_{'peaking' if kind == 'peak' else kind}": kind for kind in eqd.PROTOTYPES}
Port = tuple[str, str]  # the node's name, and the port's


class Step(NamedTuple):
    node: str
    choice: str  # the key of param_eq's config, or the mixer's gain, that this path goes through


def add_biquad(label: str, freq_hz: float, gain_db: float, q: float, draft: Draft, channels: Channels) -> None:
    if not (kind := LABELS.get(label)):
        raise Unusable(f"the filter type {label[:30]!r} is not known")
    beyond = "low" if freq_hz <= 0 else "high" if freq_hz >= RATE / 2 else ""
    if beyond or (kind == "peak" and q <= 0):
        if (kind, beyond) in (("lowpass", "low"), ("highpass", "high")) or kind == "bandpass":
            raise Unusable(f"a {kind} at {freq_hz:g} Hz silences the sound")
        if (kind, beyond) in (("highshelf", "low"), ("lowshelf", "high"), ("peak", "")):
            draft.amplify(gain_db, channels)  # the usual preamp
        return
    if kind in ("lowshelf", "highshelf", "lowpass", "highpass"):
        resonance = 10 ** (max(q, 0) / 10) if kind.endswith("pass") else 1
        old_q, q = 1 / math.sqrt(2 - 2 * math.sqrt(1 - 1 / resonance)), q if q > 0 else BUTTERWORTH_Q
        if draft.reading == "pipewire-1.2":
            q = old_q
        elif abs(q / old_q - 1) > 0.011 and (gain_db or kind.endswith("pass")) and draft.reading != "pipewire-1.4":
            draft.note(
                "Q is read as PipeWire 1.4 does; 1.2 and older ignore it on a shelf and take it for dB on a "
                "lowpass or highpass, and --as pipewire-1.2 reads it so"
            )
    draft.add([Band(kind, freq_hz, gain_db, q)], channels)


def add_eq_file(name: str, draft: Draft, channels: Channels) -> None:
    with draft.including(name) as text:
        for line, command, row in apo.commands(text):
            if (
                command == "filter"
                and row.startswith("ON")
                and (line == 1 or not re.match(r"ON\s+(PK|[LH]SC|None)", row))
            ):
                draft.note("PipeWire skips this filter, but eqd plays it", line)
        apo.read(text, draft, channels)


def add_node(node: Table, choice: str, draft: Draft, channels: Channels) -> None:
    label, control, config = node.text("label"), node.table("control"), node.table("config")
    if node.text("type", "builtin") != "builtin":
        raise Unusable(f"the {node.text('type')[:20]} plugin {(label or node.text('plugin'))[:80]} is not a filter")
    if label in LABELS:
        add_biquad(label, control.number("Freq", 0), control.number("Gain", 0), control.number("Q", 0), draft, channels)
        for key in sorted(control.keys() - {"Freq", "Gain", "Q"}):
            draft.note(f"left out: {key[:30]!r} is none of the controls Freq, Gain and Q", control.lines[key])
    elif label == "bq_raw":
        sets = sorted(config.tables("coefficients"), key=lambda each: abs(each.number("rate") - RATE)) or [Table()]
        top, bottom = ([sets[0].number(f"{side}{index}", float(not index)) for index in range(3)] for side in "ba")
        bands, gain_db = from_digital(top, bottom, sets[0].number("rate"))
        draft.add(bands, channels, gain_db=gain_db)
    elif label == "param_eq" and choice.startswith("filename"):
        add_eq_file(config.text(choice), draft, channels)
    elif label == "param_eq":
        for row in config.tables(choice):
            with draft.row(row.line):
                add_biquad(
                    row.text("type"), row.number("freq", 0), row.number("gain", 0), row.number("q", 1), draft, channels
                )
    elif label in ("mixer", "linear"):
        factor = control.number(choice or "Mult", 1)
        draft.amplify(decibels(factor), channels)
        if factor < 0 or control.number("Add", 0):
            draft.note("only the gain is kept, not the polarity or an offset")
    elif label != "copy":
        raise Unusable(f"{label[:40] or 'a node with no label'} is not a filter")


class Graph:
    def __init__(self, graph: Table, draft: Draft) -> None:
        self.draft, self.nodes = draft, {node.text("name"): node for node in graph.tables("nodes")}
        if len(self.nodes) < len(graph.array("nodes")):
            raise Unusable("two nodes of this graph have the same name")
        first, last = next(iter(self.nodes)), next(reversed(self.nodes))
        self.inputs = [self.port(each, first) for each in graph.array("inputs")]
        self.outputs = [self.port(each, last) for each in graph.array("outputs")]
        self.feeds: dict[str, dict[str, Port | None]] = {name: {} for name in self.nodes}  # None is the graph's input
        for name, port in filter(None, self.inputs):
            self.feeds[name][port] = None
        for link in graph.tables("links"):
            draft.line = link.line
            source, target = self.port(link.text("output"), last), self.port(link.text("input"), first)
            if source and target and target[1] not in self.nodes[target[0]].table("control"):
                self.feeds[target[0]][target[1]] = source
        if not self.outputs:
            eight = self.nodes[last].text("label") == "param_eq"
            self.outputs = [(last, f"Out {index}") for index in range(1, 9)] if eight else [(last, "Out")]
        self.starts = {each[0] for each in self.inputs if each} or {first}

    def port(self, text: object, usual_node: str) -> Port | None:
        if text is None:
            return None
        node, colon, port = str(text).partition(":")
        if colon and node not in self.nodes:
            raise Unusable(f"there is no node {node[:40]!r}")
        return (node, port) if colon else (usual_node, node)

    def path(self, port: Port | None, index: int) -> list[Step]:
        """The nodes on the way to the graph's output number `index`."""
        steps: list[Step] = []
        passed: set[Port] = set()
        while port:
            name, node, feeds = port[0], self.nodes[port[0]], self.feeds[port[0]]
            self.draft.line, choice, inlet = node.line, "", ""
            if port in passed:
                raise Unusable("the links make a loop")
            passed.add(port)
            self.draft.count(LINKS, 1 + len(feeds) + len(node.table("config")))
            if node.text("label") == "param_eq":
                lane = port[1].removeprefix("Out").strip()
                keys = [
                    key
                    for key in node.table("config")
                    if key.removeprefix("filters").removeprefix("filename") in ("", lane)
                ]
                choice, inlet = "".join(keys[-1:]), f"In {lane}"
            elif node.text("label") == "mixer":
                live = [each for each in feeds if node.table("control").number(each.replace("In", "Gain"), 1)]
                if len(live) > 1:
                    raise Unusable(f"{name[:40]} mixes several paths, which a row of bands cannot do")
                inlet = live[0] if live else "In 1"
                choice = inlet.replace("In", "Gain")
            elif feeds:  # a plugin with several inputs is taken to keep its channels apart
                inlet = sorted(feeds)[index % len(feeds)]
            steps.append(Step(name, choice))
            port = feeds.get(inlet)
            if not port and name not in self.starts:
                self.draft.note(f"nothing is linked to the input of {name[:40]}, so its chain is read from there")
            elif not port and (name, inlet) in self.inputs and self.inputs.index((name, inlet)) != index:
                self.draft.note("left out: the sound moves to another channel here")
        return steps[::-1]


def positions_of(arguments: Table) -> list[str]:
    for each in (arguments.table("playback.props"), arguments.table("capture.props"), arguments):
        if names := re.findall(r"\w+", each.text("audio.position").upper()):
            return names[:64]
    return list(positions_for(arguments.number("audio.channels", 2)))


def read_graph(table: Table, arguments: Table, draft: Draft) -> None:
    draft.line = table.line
    graph, users = Graph(table, draft), dict[Step, list[str]]()
    positions = positions_of(arguments)
    for index, position in enumerate(positions):
        lane = index % len(graph.outputs)
        for step in graph.path(graph.outputs[lane], lane):
            users.setdefault(step, []).append(position)
    for step, on in users.items():
        with draft.row(graph.nodes[step.node].line):
            if unknown := [each for each in on if each not in eqd.POSITIONS and on != positions]:
                raise Unusable(f"eqd has no channel {' '.join(unknown)[:60]}")
            add_node(graph.nodes[step.node], step.choice, draft, ALL if on == positions else tuple(dict.fromkeys(on)))
    used = {step.node for step in users}
    for name, node in graph.nodes.items():
        if name not in used:
            draft.note("left out: the node is not on the way to an output", node.line)
