"""Minstrel, as Linux ran it for 802.11a/b/g until Minstrel-HT took those rates over."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.base import Policy, require
from orsbench.policies.parts.retry_chain import RetryChain
from orsbench.policies.parts.scope import BEFORE_MIMO
from orsbench.units import parse_seconds
from orsbench.wifi.airtime import ppdu_us
from orsbench.wifi.link import Link

_SEGMENT_US = 6000
_NOMINAL_BYTES, _ACK_BYTES, _SIFS_US, _SLOT_US = 1204, 14, 16, 9
_SAMPLE_ORDERS = 10
_RECOUNT_AT_PACKETS = 10_000
_MOST_IDLE_INTERVALS = 20
_SAMPLES_OF_A_SETTLED_RATE = 4
_NO_LIMIT = -1


@compiled
class Minstrel(Policy):
    """Ranks rates by smoothed throughput, retries down a chain, and samples on 10% of packets."""

    source = "Linux's rc80211_minstrel (4.19)"
    _scope = BEFORE_MIMO

    def __init__(
        self,
        link: Link,
        rng: np.random.Generator,
        interval: str = "100ms",
        ewma: float = 0.75,
        sample_percent: int = 10,
    ) -> None:
        require(0 <= ewma < 1, "ewma must be from 0 to below 1")
        require(1 <= sample_percent <= 100, "sample_percent must be from 1 to 100")
        count = len(link.rates)
        self.interval_s = parse_seconds(interval, "interval")
        self.ewma = float(ewma)
        self.sample_percent = sample_percent
        self.frame_us = np.array([_frame_us(link, rate) for rate in range(count)])
        self.full_tries = np.array([_tries(link, rate) for rate in range(count)])
        self.tries = self.full_tries.copy()
        self.sent = np.zeros(count, np.int64)
        self.acked = np.zeros(count, np.int64)
        self.measured = np.zeros(count, np.bool_)
        self.success = np.zeros(count)
        self.throughput = np.zeros(count)
        self.idle_intervals = np.zeros(count, np.int64)
        self.samples_left = np.full(count, _NO_LIMIT)
        self.sample_order = np.concatenate([rng.permutation(count) for _ in range(_SAMPLE_ORDERS)])
        self.next_sample = 0
        self.packets = 0
        self.samples = 0
        self.deferred = False
        self.best = self.second = self.surest = 0
        self.updated_s = 0.0
        self.chain = RetryChain()

    def select(self, now: float, retry: int) -> int:
        if self.chain.idle:
            self.chain.set(0, self.best, self.tries[self.best])
            self.chain.set(1, self.second, self.tries[self.second])
            self.chain.set(2, self.surest, self.tries[self.surest])
            self.chain.set(3, 0, self.tries[0])
            self._sample_if_due()
        return self.chain.next_rate()

    def update(self, now: float, rate: int, sent: int, acked: int) -> None:
        self.sent[rate] += sent
        self.acked[rate] += acked
        self.chain.report(acked)
        if self.chain.idle:
            if self.deferred and self.chain.stage > 0:
                self.samples += 1
            if now - self.updated_s > self.interval_s:
                self.updated_s = now
                self._smooth()
                self._rank()

    def _sample_if_due(self) -> None:
        self.deferred = False
        self.packets += 1
        owed = self.packets * self.sample_percent // 100 - self.samples
        if owed < 0:
            return
        if self.packets >= _RECOUNT_AT_PACKETS:
            self.packets = self.samples = 0
        else:
            self.samples += max(owed - 2 * len(self.sent), 0)
        rate = self.sample_order[self.next_sample]
        self.next_sample = (self.next_sample + 1) % len(self.sample_order)
        slower = self.frame_us[rate] > self.frame_us[self.best]
        if slower and self.idle_intervals[rate] < _MOST_IDLE_INTERVALS:
            self.deferred = True
            self.chain.set(1, rate, self.tries[rate])
        elif self.samples_left[rate] != 0:
            self.samples += 1
            if self.samples_left[rate] > 0:
                self.samples_left[rate] -= 1
            self.chain.set(0, rate, self.tries[rate])
            self.chain.set(1, self.best, self.tries[self.best])

    def _smooth(self) -> None:
        for rate in range(len(self.sent)):
            self.idle_intervals[rate] += 1
            if self.sent[rate] > 0:
                kept = self.ewma if self.measured[rate] else 0.0
                latest = self.acked[rate] / self.sent[rate]
                self.success[rate] = kept * self.success[rate] + (1.0 - kept) * latest
                self.measured[rate] = True
                self.idle_intervals[rate] = self.sent[rate] = self.acked[rate] = 0
            success = self.success[rate]
            # The cap keeps collisions, which hit every rate, from deciding between good ones.
            credited = min(success, 0.9) if success >= 0.1 else 0.0
            self.throughput[rate] = credited / self.frame_us[rate]
            self.tries[rate], self.samples_left[rate] = self.full_tries[rate], _NO_LIMIT
            if success > 0.95 or success < 0.1:
                self.tries[rate] = 1 if 2 <= self.full_tries[rate] <= 3 else 2
                self.samples_left[rate] = _SAMPLES_OF_A_SETTLED_RATE

    def _rank(self) -> None:
        throughput, success = self.throughput, self.success
        best = second = surest = 0
        for rate in range(1, len(success)):
            if throughput[rate] > throughput[best]:
                best, second = rate, best
            elif throughput[rate] > throughput[second]:
                second = rate
            if success[rate] >= 0.95:
                if throughput[rate] >= throughput[surest]:
                    surest = rate
            elif success[rate] >= success[surest]:
                surest = rate
        self.best, self.second, self.surest = best, second, surest


def _frame_us(link: Link, rate: int) -> float:
    if link.frames[rate] > 1:
        return 8 * _NOMINAL_BYTES / link.goodput(rate, 1.0)
    return ppdu_us(link.rates[rate], _NOMINAL_BYTES) + _SIFS_US


def _tries(link: Link, rate: int) -> int:
    """As many as fit in a segment, with their ACKs and a doubling backoff."""
    ack_us = ppdu_us(link.rates[rate], _ACK_BYTES) + _SIFS_US
    try_us = _frame_us(link, rate) * link.frames[rate] + ack_us
    windows = (16 << np.minimum(np.arange(link.max_tries), 6)) - 1
    return max(1, int((np.cumsum(try_us + _SLOT_US * windows / 2) < _SEGMENT_US).sum()))
