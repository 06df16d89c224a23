"""Adaptive Multi Rate Retry: AARF's idea, for hardware that reports late."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.base import Policy
from orsbench.policies.parts.scope import BEFORE_MIMO
from orsbench.units import parse_seconds
from orsbench.wifi.link import Link

_MOST_GOOD_PERIODS = 10
_ENOUGH_FRAMES = 10
_DEEPEST_FALLBACK = 3


@compiled
class Amrr(Policy):
    """Once a period, steps up if few frames failed and down if many did. Each retry goes lower."""

    source = "Lacage, Manshaei and Turletti (2004), with ns-3's constants"
    _scope = BEFORE_MIMO

    def __init__(self, link: Link, rng: np.random.Generator, period: str = "1s") -> None:
        self.top = len(link.rates) - 1
        self.last_try = link.max_tries - 1
        self.period_s = parse_seconds(period, "period")
        self.review_at_s = self.period_s
        self.rate = 0
        self.retry = 0
        self.delivered = 0
        self.failed = 0
        self.good_periods = 0
        self.good_periods_needed = 1
        self.probing = False

    def select(self, now: float, retry: int) -> int:
        self.retry = retry
        return max(self.rate - min(retry, _DEEPEST_FALLBACK), 0)

    def update(self, now: float, rate: int, sent: int, acked: int) -> None:
        self.delivered += acked
        self.failed += sent - acked
        if acked == 0 and self.retry == self.last_try:
            self.failed += sent  # a drop counts again
        if now >= self.review_at_s:
            self.review_at_s = now + self.period_s
            self._review()

    def _review(self) -> None:
        before = self.rate
        enough = self.delivered + self.failed > _ENOUGH_FRAMES
        if enough and 10 * self.failed < self.delivered:
            self.good_periods += 1
            self.probing = self.good_periods >= self.good_periods_needed and self.rate < self.top
            if self.probing:
                self.rate += 1
                self.good_periods = 0
        elif 3 * self.failed > self.delivered:
            self.good_periods = 0
            if self.rate > 0:
                self.rate -= 1
                doubled = min(2 * self.good_periods_needed, _MOST_GOOD_PERIODS)
                self.good_periods_needed = doubled if self.probing else 1
            self.probing = False
        if enough or self.rate != before:
            self.delivered = self.failed = 0
