"""Plain counts, which are the best estimate for as long as the link has not changed."""

import math

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.auto_ors.odds import likelihood

_PRIOR_FRAMES = 0.3
_CHANGE_NATS = 12.0
_ENOUGH_FRAMES = 10.0
_LEAST_LOSS = 0.02


@compiled
class Counts:
    """`deficit` is by how many nats the tracker has outpredicted them, in a CUSUM test."""

    def __init__(self, rate_count: int) -> None:
        self.sent = np.zeros(rate_count, np.int64)
        self.acked = np.zeros(rate_count, np.int64)
        self.deficit = 0.0

    def hold(self, leader: int) -> bool:
        """A leader that never fails could not show the link improving, so it proves nothing."""
        sent = self.sent[leader]
        telling = sent > _ENOUGH_FRAMES and self.acked[leader] < (1.0 - _LEAST_LOSS) * sent
        return telling and self.deficit < _CHANGE_NATS

    def estimate(self, rate: int) -> tuple[float, float]:
        """The chance of success, and how many frames that estimate is worth."""
        return (self.acked[rate] + 1e-6) / (self.sent[rate] + _PRIOR_FRAMES), float(self.sent[rate])

    def observe(self, rate: int, sent: int, acked: int, tracker_fit: float) -> None:
        seen = self.sent[rate]
        if seen > 0 and self.deficit < 10 * _CHANGE_NATS:
            success = (self.acked[rate] + 0.5) / (seen + 1)
            fit = likelihood(sent, acked, success, 1.0 / (seen + 2))
            self.deficit = max(0.0, self.deficit + math.log(tracker_fit / fit))
        self.sent[rate] += sent
        self.acked[rate] += acked
