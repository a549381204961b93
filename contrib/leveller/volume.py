"""What one stream's volume should be. Nothing here touches PipeWire or reads a clock."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

Volumes = tuple[float, ...]  # a linear gain for each channel
STEP_DB = 0.5  # every cut is a whole number of these, which is how is_lowered() knows one
MAX_CUT_DB = 12.0
PERIOD_S = 0.1  # between measurements
WRITE_GAP_S = 0.11  # ten a second at most, even if one is held up on its way
RMS_PERIODS = 4
ECHO_S = 2.0  # a write that has not come back by then never will


def decibels(gain: float) -> float:
    return 20 * math.log10(max(gain, 1e-10))


def lowered(volumes: Volumes, cut_db: float) -> Volumes:
    return tuple(volume * 10 ** (-cut_db / 20) for volume in volumes)


def same(first: Volumes, second: Volumes) -> bool:
    """Equal but for rounding: WirePlumber keeps six decimals. One level on all channels is the same for any number."""
    if len(first) != len(second):
        return same((min(first), max(first)), (second[0],) * 2) and min(second) == max(second)
    return all(math.isclose(a, b, rel_tol=2e-6, abs_tol=1e-6) for a, b in zip(first, second))


def is_lowered(volumes: Volumes, own: Volumes) -> bool:
    """Whether these are what the leveller makes of `own`."""
    steps = round((decibels(max(own)) - decibels(max(volumes))) / STEP_DB)
    return 0 < steps * STEP_DB <= MAX_CUT_DB and same(volumes, lowered(own, steps * STEP_DB))


class Write(NamedTuple):
    at: float
    volumes: Volumes


class Volume:
    """Follows a stream's volume, tells our writes from other people's, and works out the next write."""

    def __init__(self, reported: Volumes) -> None:
        self.reported = reported  # the latest from PipeWire
        self.own = self.loudest = reported  # the volume to give back, and the highest that it has been
        self.set_by_user = self.released = False
        self.unechoed: deque[Write] = deque()  # our writes that are still on their way
        self.written_at = -math.inf
        self.period_gain = self.previous_gain = max(reported)  # the highest in this period and in the one before
        self.powers: deque[float] = deque(maxlen=RMS_PERIODS)
        self.cut_db = 0.0
        self.held_until = 0.0

    @property
    def current(self) -> Volumes:
        return self.unechoed[-1].volumes if self.unechoed else self.reported

    def report(self, volumes: Volumes) -> bool:
        """Take what PipeWire says the volume is. True if someone else has changed it."""
        before = self.reported
        self.reported = volumes
        self.period_gain = max(self.period_gain, *volumes)
        if same(volumes, before):  # news of something else, such as mute
            return False
        for count, write in enumerate(self.unechoed, 1):
            if same(volumes, write.volumes):
                self.unechoed = deque(list(self.unechoed)[count:])  # PipeWire may skip the echoes of earlier ones
                return False
        return True

    def start_from(self, own: Volumes) -> None:
        """Take `own` for the stream's volume, and what is missing of it now for a cut of ours."""
        self.own = self.loudest = own
        self.cut_db = decibels(max(own)) - decibels(max(self.reported))

    def let_go(self) -> None:
        self.loudest = self.own
        self.set_by_user = self.released = False
        self.cut_db = 0.0

    def obey(self, volumes: Volumes, strict: bool) -> None:
        """The user has set this volume."""
        self.own = volumes
        self.loudest = volumes if strict else max(self.loudest, volumes, key=max)
        self.set_by_user = True
        self.released = strict
        self.cut_db = 0.0

    def reset(self) -> None:
        """Forget that the user did. The volume then rises no faster than after a loud part."""
        self.cut_db += min(decibels(max(self.loudest)) - decibels(max(self.own)), MAX_CUT_DB)
        self.own = self.loudest
        self.set_by_user = self.released = False

    def hear(self, peak: float, power: float, now: float, values: Mapping[str, Any]) -> None:
        """Take a period's peak and mean square, which were measured after the stream's volume."""
        # Around a change it is not known which volume a sample had. Assuming the highest never overstates the level.
        gain = max(self.period_gain, self.previous_gain, 1e-5)
        self.previous_gain = self.period_gain
        self.period_gain = max(*self.current, *self.reported)
        self.powers.append(power / gain**2)
        rms = math.sqrt(sum(self.powers) / RMS_PERIODS)
        excess_db = max(decibels(peak / gain) - values["peak"], decibels(rms) - values["rms"]) + decibels(max(self.own))
        # A ceiling counts towards the most that may be taken off, or nudging a lowered volume would double the cut.
        room_db = values["max_cut"] - (decibels(max(self.loudest)) - decibels(max(self.own)))
        room_db = max(math.floor(room_db / STEP_DB + 1e-3), 0) * STEP_DB
        needed_db = min(max(whole_steps(excess_db), 0), room_db)
        if needed_db >= self.cut_db:
            self.cut_db = needed_db
            self.held_until = now + values["hold"]
        elif now >= self.held_until and len(self.powers) == RMS_PERIODS:
            self.cut_db = max(self.cut_db - values["release"] * PERIOD_S, needed_db)
        self.cut_db = min(self.cut_db, room_db)

    def wanted(self) -> Volumes:
        return self.own if self.released else lowered(self.own, whole_steps(self.cut_db))

    def write_due_at(self, now: float) -> float:
        """When wanted() may be written: never, if it is too near to what stands."""
        while self.unechoed and now - self.unechoed[0].at > ECHO_S:
            self.unechoed.popleft()
        change_db = abs(decibels(max(self.wanted())) - decibels(max(self.current)))
        return self.written_at + WRITE_GAP_S if change_db > STEP_DB - 1e-3 else math.inf

    def wrote(self, volumes: Volumes, now: float) -> None:
        self.unechoed.append(Write(now, volumes))
        self.written_at = now
        self.period_gain = max(self.period_gain, *volumes)


def whole_steps(cut_db: float) -> float:
    """Rounded up, but not for what is only the measurement's error."""
    return math.ceil(cut_db / STEP_DB - 0.1) * STEP_DB
