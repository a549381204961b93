"""compare."""

import eqd
from eqd import Call, Reply, command

from ._feature import FEATURE


@command("compare [on|off|toggle]", "hear no curve, at the curve's loudness, for five minutes at most")
def set_compare(call: Call, word: str = "toggle") -> Reply:
    on = call.bus not in FEATURE.timers if word == "toggle" else bool(eqd.Param(False, "").parse(word))
    FEATURE.switch(call.daemon, call.bus, on)
    return Reply({"compare": on}, [eqd.show(on)])
