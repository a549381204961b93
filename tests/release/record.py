"""Record a release: its replies to the steps of these transcripts, and its public names. See README.md."""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))

import release_transcript as transcript  # noqa: E402
from release_stage import Stage  # noqa: E402
from sandbox import Home, Sandbox  # noqa: E402


def output_of(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def commit_of(checkout):
    if output_of("git", "-C", checkout, "status", "--porcelain", "--untracked-files=no"):
        sys.exit(f"{checkout} has changes that are not committed")
    return output_of("git", "-C", checkout, "rev-parse", "--short=7", "HEAD").strip()


def settled_reply(stage, step):
    """There is no recorded reply to wait for yet, so this takes one that stays the same for a second."""
    replies = []
    while len(replies) < 5 or replies[-5:] != replies[-1:] * 5:
        assert len(replies) < 100, f"the reply to {step.text} does not settle"
        time.sleep(0.25)
        replies.append(stage.run(step))
    return replies[-1]


def record_transcript(checkout, source, target):
    steps = transcript.read(source)
    home = Sandbox() if transcript.is_live(source) else Home()
    with home, Stage(home, checkout) as stage:
        for step in steps:
            step.reply = settled_reply(stage, step) if step.mark == "~" else stage.run(step)
    transcript.write(target, steps)


def record_names(checkout, target):
    env = os.environ | {"PYTHONPATH": str(checkout)}
    target.write_text(output_of(sys.executable, HERE / "release_names.py", env=env))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="a git checkout of the release")
    parser.add_argument("transcripts", type=Path, nargs="+", help="named COMMIT-TOPIC.txt; only their steps are used")
    args = parser.parse_args()
    checkout = args.checkout.resolve()
    commit = commit_of(checkout)
    for source in args.transcripts:
        topic = source.name.split("-", 1)[-1]
        record_transcript(checkout, source, transcript.RECORDED / f"{commit}-{topic}")
    record_names(checkout, transcript.RECORDED / f"{commit}-names.json")


if __name__ == "__main__":
    main()
