"""Plain counts, which are the best estimate for as long as the link has not changed."""

import math

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.auto_ors.odds import likelihood

_PRIOR_DRAWS = 0.2
_CHANGE_NATS = 11.0
_ENOUGH_DRAWS = 12
_LEAST_LOSS = 0.01


@compiled
class Counts:
    """`deficit` is by how many nats the tracker has outpredicted them, in a CUSUM test."""

    def __init__(self, mode: np.ndarray) -> None:
        self.mode = mode
        self.draws, self.arrived = np.zeros((2, len(mode)))
        self.deficit = 0.0

    def hold(self, leader: int) -> bool:
        return self.draws[leader] > _ENOUGH_DRAWS and self.deficit < _CHANGE_NATS

    def blind(self, leader: int) -> bool:
        """A leader that never fails cannot show the link improving."""
        return self.arrived[leader] >= (1.0 - _LEAST_LOSS) * self.draws[leader]

    def estimate(self, rate: int) -> tuple[float, float]:
        """The chance of success, and how many draws that estimate is worth."""
        return (self.arrived[rate] + 1e-6) / (self.draws[rate] + _PRIOR_DRAWS), self.draws[rate]

    def speak_against(self, rate: int, needed: float) -> bool:
        """Success falls along a mode, so a slower rate that fails is a sign."""
        for slower in range(rate):
            fails = self.arrived[slower] < needed * self.draws[slower]
            if fails and self.mode[slower] == self.mode[rate]:
                return True
        return False

    def observe(self, rate: int, draws: float, share: float, tracker_fit: float) -> None:
        seen = self.draws[rate]
        if seen > 0 and self.deficit < 10 * _CHANGE_NATS:
            success = (self.arrived[rate] + 0.5) / (seen + 1)
            fit = likelihood(draws, share, success, 1.0 / (seen + 2))
            self.deficit = max(0.0, self.deficit + math.log(tracker_fit / fit))
        self.draws[rate] += draws
        self.arrived[rate] += draws * share
