"""Onoe: earn credit for each clean second, and spend ten on a step up."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.base import Policy, require
from orsbench.policies.parts.scope import BEFORE_MIMO
from orsbench.units import parse_seconds
from orsbench.wifi.link import Link

_ENOUGH_FRAMES = 10


@compiled
class Onoe(Policy):
    """Steps up after ten periods with few retries, and down after one with more than deliveries."""

    source = "MadWifi's ath_rate_onoe, with ns-3's constants"
    _scope = BEFORE_MIMO

    def __init__(
        self, link: Link, rng: np.random.Generator, period: str = "1s", credits: int = 10
    ) -> None:
        require(credits >= 1, "credits must be 1 or more")
        self.top = len(link.rates) - 1
        self.last_try = link.max_tries - 1
        self.period_s = parse_seconds(period, "period")
        self.review_at_s = self.period_s
        self.credits_needed = credits
        self.rate = 0
        self.retry = 0
        self.delivered = 0
        self.dropped = 0
        self.retries = 0
        self.credits = 0

    def select(self, now: float, retry: int) -> int:
        self.retry = retry
        # Four tries at the rate, then two at each lower one.
        return max(self.rate - max(retry // 2 - 1, 0), 0)

    def update(self, now: float, rate: int, sent: int, acked: int) -> None:
        self.delivered += acked
        self.retries += sent - acked
        if acked == 0 and self.retry == self.last_try:
            self.dropped += sent
        if now >= self.review_at_s:
            self.review_at_s = now + self.period_s
            self._review()

    def _review(self) -> None:
        before = self.rate
        enough = self.delivered + self.dropped >= _ENOUGH_FRAMES
        if (self.dropped > 0 and self.delivered == 0) or (enough and self.retries > self.delivered):
            self.rate = max(self.rate - 1, 0)
            self.credits = 0
        elif enough and self.dropped == 0 and self.retries < self.delivered // 10:
            self.credits += 1
            if self.credits == self.credits_needed:
                self.rate = min(self.rate + 1, self.top)
                self.credits = 0
        elif enough:
            self.credits = max(self.credits - 1, 0)
        if enough or self.rate != before:
            self.delivered = self.dropped = self.retries = 0
