"""Volumes that the leveller still has to give back.

WirePlumber remembers each stream's last volume under one of its properties, and gives it to the next stream that has
the same. So a lowered volume outlives its stream, and spreads to others. Each one is therefore noted in a file before
it is written, to be known again wherever it turns up. Once its stream has gone, a stand-in teaches WirePlumber better.
"""

import json
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import eqd

from ..common.files import write_whole
from ..common.graph import DetailedGraph
from .streams import OwnStream
from .volume import Volumes, is_lowered

APP_KEYS = ("application.id", "application.name", "media.name", "node.name")  # the first that a stream has counts
BY_APP_SINCE = (0, 5, 15)  # before this version of WirePlumber any role comes first; since, only that of notifications
RESTORE_S = 3.0  # for WirePlumber to give a stand-in the volume that it remembers
NOTICE_S = 0.5  # for it to note a new one; nothing tells us when it has


class Loan(NamedTuple):
    key: str
    value: str
    own: Volumes

    @classmethod
    def of(cls, node: eqd.Node, own: Volumes, by_role: bool) -> "Loan":
        """Under the property that WirePlumber remembers this stream by."""
        keys = ("media.role", *APP_KEYS) if by_role or node["media.role"] == "Notification" else APP_KEYS
        key = next((key for key in keys if key in node.props), "")
        return cls(key, node[key], own)

    def covers(self, node: eqd.Node) -> bool:
        """By either rule, since a stream can be heard of before WirePlumber's version is."""
        return any(self == Loan.of(node, self.own, by_role) for by_role in (True, False))


def usable(volumes: Sequence[float]) -> Volumes:
    return tuple(volumes) if all(0 <= volume < math.inf for volume in volumes) else ()


def volumes_of(graph: DetailedGraph, node: eqd.Node) -> Volumes:
    return usable(graph.volumes(node).channels)


class StandIn(OwnStream):
    """A silent, unlinked stream that WirePlumber takes for the application."""

    def __init__(self, connection: eqd.Connection, loan: Loan, now: float) -> None:
        # PipeWire 1.x reports no change of volume until a stream has run. The dummy driver does that without a device.
        props = {"media.class": "Stream/Output/Audio", "node.always-process": True, "node.group": "pipewire.dummy"}
        super().__init__(connection, props | {loan.key: loan.value}, flags=0, channels=len(loan.own))
        self.ends_at = now + RESTORE_S
        self.taught = False


class Loans:
    def __init__(self) -> None:
        self.path = eqd.folder("state") / "leveller.json"
        self.open: set[Loan] = set()
        self.stand_ins: dict[Loan, StandIn] = {}
        self.by_role = True
        try:
            noted = json.loads(self.path.read_bytes())["loans"]
            self.open = {Loan(str(key), str(value), usable(own)) for key, value, own in noted if usable(own)}
        except FileNotFoundError:
            pass
        except (OSError, ValueError, TypeError, LookupError) as error:
            eqd.log.warning("leveller: %s is unreadable, so some volumes may stay lowered: %r", self.path, error)

    def learn_rule(self, graph: DetailedGraph) -> None:
        """While WirePlumber is away, the last one's rule stands. Before 0.5 it tells no version."""
        for client in graph.clients.values():
            if client.get("wireplumber.daemon") == "true":
                version = tuple(map(int, re.findall("[0-9]+", client.get("application.version", ""))))
                self.by_role = version < BY_APP_SINCE

    def replace(self, old: Loan | None, new: Loan | None) -> None:
        before = self.open
        self.open = {loan for loan in [*(before - {old}), new] if loan}
        try:
            if not self.open:
                self.path.unlink(missing_ok=True)
            elif self.open != before:
                text = json.dumps({"version": 1, "loans": sorted(self.open)})
                write_whole(self.path, text.encode(), durable=False)
        except (eqd.Refusal, OSError) as error:
            eqd.log.warning("leveller: after a crash, volumes would stay lowered: %s", error)

    def behind(self, node: eqd.Node, volumes: Volumes) -> Loan | None:
        """The loan that a stream's first volume stems from, if any."""
        fitting = (loan for loan in self.open if loan.covers(node) and is_lowered(volumes, loan.own))
        return max(fitting, default=None)

    def settle(self, graph: DetailedGraph, connection: eqd.Connection, in_use: set[Loan | None], now: float) -> float:
        """Work on the loans that no stream has any more, and say when to call again."""
        for loan in list(self.stand_ins):
            if loan in in_use or not graph.metadata_id:
                self.stand_ins.pop(loan).close()
        if not graph.metadata_id:
            return math.inf
        nodes = {node.name: node for node in graph.nodes.values()}
        for loan in self.open - in_use:
            if loan not in self.stand_ins:
                self.stand_ins[loan] = StandIn(connection, loan, now)
            stand_in = self.stand_ins[loan]
            node = nodes.get(stand_in.name)
            volumes = volumes_of(graph, node) if node else ()
            if node and volumes and not stand_in.taught and is_lowered(volumes, loan.own):
                graph.set_volumes(node, loan.own)
                stand_in.ends_at = now + NOTICE_S
                stand_in.taught = True
            elif now >= stand_in.ends_at:
                self.stand_ins.pop(loan).close()
                self.replace(loan, None)
        return min((stand_in.ends_at for stand_in in self.stand_ins.values()), default=math.inf)

    def suspend(self) -> None:
        """Leave the graph. What is still open is taken up again later."""
        while self.stand_ins:
            _, stand_in = self.stand_ins.popitem()
            stand_in.close()
