"""Constrained Thompson sampling: draws in which success falls as the rate rises."""

import math

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.base import Policy
from orsbench.policies.parts.ladders import NO_RATE, Ladders
from orsbench.policies.parts.statistics import RateStatistics
from orsbench.policies.parts.window import WindowLength
from orsbench.wifi.link import Link, goodput_table

_CELLS = 200
# Far-fetched cells keep this weight, so that rates which contradict the order cannot leave none.
_LEAST_LOG_WEIGHT = -300.0
# A posterior is worked out afresh once this share of its outcomes has changed.
_STALE_SHARE = 1 / 64


@compiled
class Cots(Policy):
    """Thompson sampling from the joint posterior under which success falls along each mode.

    The draw is exact on a grid: `below[k, j]` is the weight of all orderly draws for rate k and
    the faster ones in which rate k has cell j or less.
    """

    source = "Gupta, Eryilmaz and Srikant (2019)"

    def __init__(self, link: Link, rng: np.random.Generator, window: WindowLength = "none") -> None:
        count = len(link.rates)
        success = (np.arange(_CELLS) + 0.5) / _CELLS
        self.rng = rng
        self.statistics = RateStatistics(link, window)
        self.ladders = Ladders(link)
        self.log_success, self.log_failure = np.log(success), np.log1p(-success)
        self.goodput_mbps = goodput_table(link, success)
        self.weight = np.ones((count, _CELLS))
        self.below = np.ones((count, _CELLS))
        self.weighed_acked = np.full(count, -1)
        self.weighed_lost = np.full(count, -1)

    def select(self, now: float, retry: int) -> int:
        self.statistics.forget(now)
        best, best_mbps = 0, -1.0
        for mode in range(len(self.ladders.slowest)):
            self._refresh(mode)
            rate, cell = self.ladders.slowest[mode], _CELLS - 1
            while rate != NO_RATE:
                cell = self._draw(rate, cell)
                if self.goodput_mbps[rate, cell] > best_mbps:
                    best, best_mbps = rate, self.goodput_mbps[rate, cell]
                rate = self.ladders.faster[rate]
        return best

    def update(self, now: float, rate: int, sent: int, acked: int) -> None:
        self.statistics.record(now, rate, sent, acked)

    def _draw(self, rate: int, highest_cell: int) -> int:
        target = self.rng.random() * self.below[rate, highest_cell]
        cell, span = 0, highest_cell + 1
        while span > 1:
            half = span >> 1
            cell += half if self.below[rate, cell + half - 1] <= target else 0
            span -= half
        return cell

    def _refresh(self, mode: int) -> None:
        rate, faster, changed = self.ladders.fastest[mode], NO_RATE, False
        while rate != NO_RATE:
            acked = self.statistics.acked[rate]
            lost = self.statistics.sent[rate] - acked
            moved = abs(acked - self.weighed_acked[rate]) + abs(lost - self.weighed_lost[rate])
            if moved > _STALE_SHARE * (acked + lost):
                self._weigh(rate, acked, lost)
                changed = True
            if changed:
                self._accumulate(rate, faster)
            rate, faster = self.ladders.slower[rate], rate

    def _weigh(self, rate: int, acked: int, lost: int) -> None:
        self.weighed_acked[rate], self.weighed_lost[rate] = acked, lost
        mode = min(_CELLS * acked // max(acked + lost, 1), _CELLS - 1)
        peak = acked * self.log_success[mode] + lost * self.log_failure[mode]
        for cell in range(_CELLS):
            log_weight = acked * self.log_success[cell] + lost * self.log_failure[cell] - peak
            self.weight[rate, cell] = math.exp(max(min(log_weight, 100.0), _LEAST_LOG_WEIGHT))

    def _accumulate(self, rate: int, faster: int) -> None:
        total = 0.0
        scale = 1.0 if faster == NO_RATE else 1.0 / self.below[faster, _CELLS - 1]
        for cell in range(_CELLS):
            allowed = 1.0 if faster == NO_RATE else max(scale * self.below[faster, cell], 1e-150)
            total += self.weight[rate, cell] * allowed
            self.below[rate, cell] = total
