"""The daemon's filter, arranged for the long blocks of a file.

It has the same matrices, and gives the same samples but for rounding. The daemon steps from one run of samples to the
next, which for a long block is mostly call overhead. Here the runs form groups, and all groups take each step together.
"""

import numpy as np

import eqd
from eqd import Array

GROUPS = RUNS = 16  # in a block, and in a group
RUN_FRAMES = eqd.RUN_FRAMES[0]
BLOCK_FRAMES = GROUPS * RUNS * RUN_FRAMES  # also the most that an effect takes


class LongFilter(eqd.Filter):
    def __init__(self, design: eqd.Design) -> None:
        super().__init__(design)
        to_state, self.to_output = design.runs[0]
        self.from_samples, self.over_run = to_state[..., :RUN_FRAMES, :], to_state[..., RUN_FRAMES:, :]
        self.over_group = np.linalg.matrix_power(self.over_run, RUNS) + eqd.TINY
        self.rows = np.empty((len(self.state), GROUPS * RUNS, RUN_FRAMES + design.states))

    def process(self, block: Array) -> None:
        if block.shape[1] != BLOCK_FRAMES or not np.vdot(block, block) < 1e100:  # the last block, or not all numbers
            return super().process(block)
        channels, samples = len(block), block.reshape(len(block), -1, RUN_FRAMES)
        pushes = (samples @ self.from_samples).reshape(channels, GROUPS, RUNS, -1)
        # First what each group alone leaves in the state, then the state at each group's start, then at each run's.
        ends = pushes[:, :, 0]
        for run in range(1, RUNS):
            ends = ends @ self.over_run + pushes[:, :, run]
        states, state = self.rows.reshape(channels, GROUPS, RUNS, -1)[..., RUN_FRAMES:], self.state[:, None]
        for group in range(GROUPS):
            states[:, group, :1] = state
            state = state @ self.over_group + ends[:, group, None]
        self.state[:] = state[:, 0]
        for run in range(1, RUNS):
            np.add(states[:, :, run - 1] @ self.over_run, pushes[:, :, run - 1], out=states[:, :, run])
        self.rows[..., :RUN_FRAMES] = samples
        np.matmul(self.rows, self.to_output, out=samples)
        return None
