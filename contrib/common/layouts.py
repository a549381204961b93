"""Which speakers a number of channels stands for, where a file does not say."""

import eqd

ORDERS = (
    "MONO",
    "FL FR",
    "FL FR FC",
    "FL FR RL RR",
    "FL FR FC RL RR",
    "FL FR FC LFE RL RR",
    "FL FR FC LFE RC SL SR",
    "FL FR FC LFE RL RR SL SR",
)


def usual_positions(count: int) -> tuple[str, ...]:
    """The order in WAV and FLAC files, and on most devices."""
    if not 1 <= count <= len(ORDERS):
        raise eqd.Refusal(f"there are {count} channels, and eqd takes 1 to {len(ORDERS)}")
    return tuple(ORDERS[count - 1].split())
