"""Plain counts, which are the best estimate for as long as the link has not changed."""

import math

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.auto_ors.odds import likelihood
from orsbench.wifi.link import Link

_PRIOR_FRAMES = 0.3
_CHANGE_NATS = 11.0
_ENOUGH_FRAMES = 12
_LEAST_LOSS = 0.01


@compiled
class Counts:
    """`deficit` is by how many nats the tracker has outpredicted them, in a CUSUM test."""

    def __init__(self, link: Link) -> None:
        rate_count = len(link.rates)
        self.mode = link.mode
        self.sent = np.zeros(rate_count, np.int64)
        self.acked = np.zeros(rate_count, np.int64)
        self.deficit = 0.0

    def hold(self, leader: int) -> bool:
        return self.sent[leader] > _ENOUGH_FRAMES and self.deficit < _CHANGE_NATS

    def blind(self, leader: int) -> bool:
        """A leader that never fails cannot show the link improving."""
        return self.acked[leader] >= (1.0 - _LEAST_LOSS) * self.sent[leader]

    def estimate(self, rate: int) -> tuple[float, float]:
        """The chance of success, and how many frames that estimate is worth."""
        return (self.acked[rate] + 1e-6) / (self.sent[rate] + _PRIOR_FRAMES), float(self.sent[rate])

    def speak_against(self, rate: int, needed: float) -> bool:
        """Success falls along a mode. One slower rate that fails may be a flaw; two are not."""
        failing = 0
        for slower in range(rate):
            if self.mode[slower] == self.mode[rate]:
                failing += self.acked[slower] < needed * self.sent[slower]
        return failing >= 2

    def observe(self, rate: int, sent: int, acked: int, tracker_fit: float) -> None:
        seen = self.sent[rate]
        if seen > 0 and self.deficit < 10 * _CHANGE_NATS:
            success = (self.acked[rate] + 0.5) / (seen + 1)
            fit = likelihood(sent, acked, success, 1.0 / (seen + 2))
            self.deficit = max(0.0, self.deficit + math.log(tracker_fit / fit))
        self.sent[rate] += sent
        self.acked[rate] += acked
