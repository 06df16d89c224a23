"""The list of rates and tries that a driver hands to its hardware with each packet."""

import numpy as np

from orsbench.jit.marker import compiled

STAGES = 4


@compiled
class RetryChain:
    """Fill `rates` and `tries` while `idle`. A packet follows them until something arrives.

    It keeps its own place, since a chain can hold more tries than the replay's backoff has steps.
    """

    def __init__(self) -> None:
        self.rates = np.zeros(STAGES, np.int64)
        self.tries = np.ones(STAGES, np.int64)
        self.stage = 0
        self.tried = 0
        self.idle = True

    def set(self, stage: int, rate: int, tries: int) -> None:
        self.rates[stage] = rate
        self.tries[stage] = tries

    def next_rate(self) -> int:
        if self.idle:
            self.idle = False
            self.stage = self.tried = 0
        return self.rates[self.stage]

    def report(self, acked: int) -> None:
        self.tried += 1
        if acked == 0 and self.tried == self.tries[self.stage]:
            self.stage += 1
            self.tried = 0
        self.idle = acked > 0 or self.stage == STAGES
