"""undo and redo."""

from collections import deque

from eqd import Call, Refusal, Settings, command

from ._feature import FEATURE, Replay


def replay(call: Call, source: deque[Settings], target: deque[Settings]) -> None:
    if not source:
        raise Refusal(f"there is nothing to {call.words[0]}", "CONFLICT")
    target.append(call.settings)
    call.daemon.apply(Replay(source.pop()))
    call.daemon.refresh()


@command("undo", "take back the last change; a run of adjust on one value is one change")
def undo(call: Call) -> None:
    replay(call, FEATURE.earlier, FEATURE.later)


@command("redo", "make the change that undo took back")
def redo(call: Call) -> None:
    replay(call, FEATURE.later, FEATURE.earlier)
