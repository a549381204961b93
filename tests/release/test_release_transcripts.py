"""What each release answered, the current code still answers."""

import difflib
import time

import pytest
import release_transcript as transcript
from release_comparison import holds
from release_stage import Stage
from sandbox import PATIENCE_S, ROOT

TRANSCRIPTS = sorted(transcript.RECORDED.glob("*.txt"))
LIVE = [path.name for path in TRANSCRIPTS if transcript.is_live(path)]
OTHERS = [path.name for path in TRANSCRIPTS if not transcript.is_live(path)]


def reply_to(stage, step):
    deadline = time.monotonic() + PATIENCE_S
    reply = stage.run(step)
    while step.mark == "~" and not holds(step, reply) and time.monotonic() < deadline:
        time.sleep(0.02)
        reply = stage.run(step)
    return reply


def difference(name, step, reply):
    lines = difflib.unified_diff(step.reply.lines(), reply.lines(), "released", "now", lineterm="")
    return "\n".join([f"{name}:{step.number}: {step.mark} {step.text}", *lines])


def differences(stage, name):
    for step in transcript.read(transcript.RECORDED / name):
        try:
            reply = reply_to(stage, step)
        except (AssertionError, OSError) as error:
            yield f"{name}:{step.number}: {step.mark} {step.text}\n{error!r}"
            return
        if not holds(step, reply):
            yield difference(name, step, reply)
            if step.mark == "~":  # the later steps count on it, and each might wait as long
                return


def replay(home, name):
    with Stage(home, ROOT) as stage:
        found = list(differences(stage, name))
    if found:
        pytest.fail("\n\n".join(found), pytrace=False)


def test_there_are_transcripts_to_replay():
    assert LIVE
    assert OTHERS


@pytest.mark.parametrize("name", OTHERS)
def test_released_commands_answer_as_they_did(home, name):
    replay(home, name)


@pytest.mark.parametrize("name", LIVE)
def test_released_commands_answer_as_they_did_on_pipewire(pw, name):
    replay(pw, name)
