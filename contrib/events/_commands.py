"""subscribe."""

from functools import partial

import eqd
from eqd import Call, Refusal, Reply, command

from .publisher import add_subscriber
from .source import topic_names

TOPICS = topic_names()


@command("subscribe TOPIC...", f"print a line for each event of {', '.join(TOPICS)}")
def subscribe(call: Call, first: str, *more: str) -> Reply:
    for topic in (first, *more):
        if topic not in TOPICS:
            raise Refusal(f"there is no topic {topic[:50]!r}; {eqd.suggest(topic, TOPICS)}")
    return Reply(stream=partial(add_subscriber, call, {first, *more}))
