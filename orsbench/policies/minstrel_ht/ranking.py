"""Minstrel-HT's statistics, and the rates that they put first."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.minstrel_ht.groups import Groups
from orsbench.policies.parts.ladders import NO_RATE

_ONE = 4096  # success is filtered in whole parts of this
_FILTER = (1173, 5273, -2350)
_RANKED = 3


@compiled
class Ranking:
    """`best` has the rates of highest throughput, and `surest` is the chain's last resort."""

    def __init__(self, groups: Groups) -> None:
        count = len(groups.of)
        self.groups = groups
        self.sent = np.zeros(count, np.int64)
        self.acked = np.zeros(count, np.int64)
        self.measured = np.zeros(count, np.bool_)
        self.filtered = np.zeros(count, np.int64)
        self.filtered_before = np.zeros(count, np.int64)
        self.success = np.zeros(count)
        self.throughput = np.zeros(count)
        self.best = np.zeros(_RANKED, np.int64)
        self.best_in_group = np.zeros((len(groups.size), _RANKED), np.int64)
        self.surest = 0

    def refresh(self, aggregate_frames: int) -> None:
        groups = self.groups
        self.best.fill(groups.rank_to_beat)
        for group in range(len(groups.size)):
            self.best_in_group[group].fill(groups.rates[group, 0])
            best_faster = 0
            for place in range(groups.size[group] - 1, -1, -1):
                rate = groups.rates[group, place]
                self._filter(rate)
                if self.measured[rate]:
                    best_faster = max(best_faster, self.filtered[rate])
                else:  # an untried rate is taken to be as good as the faster ones
                    self.filtered[rate] = max(best_faster, self.filtered[rate])
                success = self.success[rate] = self.filtered[rate] / _ONE
                frames = aggregate_frames if groups.aggregates[rate] else 1
                frame_us = groups.duration_us[rate] + groups.overhead_us[rate] / frames
                self.throughput[rate] = min(success, 0.9) / frame_us if success >= 0.1 else 0.0
        for rate in range(len(self.sent)):
            if self.throughput[rate] > 0.0:
                self._insert(rate, self.best)
                self._insert(rate, self.best_in_group[groups.of[rate]])
        for place in range(_RANKED):
            if self.best[place] == NO_RATE:
                self.best[place] = 0
        self._choose_surest()

    def _filter(self, rate: int) -> None:
        """A second-order low-pass filter, which settles faster than an average and overshoots."""
        if self.sent[rate] == 0:
            return
        latest = max(1, _ONE * self.acked[rate] // self.sent[rate])
        last, before = self.filtered[rate], self.filtered_before[rate]
        if last == 0:
            value = last = latest
        else:
            value = (_FILTER[0] * latest + _FILTER[1] * last + _FILTER[2] * before) // _ONE
        self.filtered[rate] = min(value, _ONE) if value >= 0 else 1
        self.filtered_before[rate] = last
        self.measured[rate] = True
        self.sent[rate] = self.acked[rate] = 0

    def _insert(self, rate: int, ranked: np.ndarray) -> None:
        for place in range(_RANKED):
            holder = ranked[place]
            if holder == NO_RATE:
                ranked[place] = rate
                return
            ahead = self.throughput[rate] - self.throughput[holder]
            if ahead > 0.0 or (ahead == 0.0 and self.success[rate] > self.success[holder]):
                ranked[place], rate = rate, holder

    def _choose_surest(self) -> None:
        """Prefers fewer streams than the best rate has, in case multiplexing is what fails."""
        groups, best = self.groups, self.best[0]
        surest, narrower, narrower_throughput = 0, 0, 0.0
        for group in range(len(groups.size)):
            in_group = groups.rates[group, 0]
            for rate in groups.rates[group, : groups.size[group]]:
                faster = groups.duration_us[rate] < groups.duration_us[best]
                if not (faster and self.success[rate] < self.success[best]):
                    surest, in_group = self._surer(rate, surest), self._surer(rate, in_group)
            fewer_streams = groups.streams[group] < groups.streams[groups.of[best]]
            if fewer_streams and self.throughput[in_group] > narrower_throughput:
                narrower, narrower_throughput = in_group, self.throughput[in_group]
        self.surest = narrower if narrower_throughput > 0.0 else surest

    def _surer(self, rate: int, holder: int) -> int:
        merit = self.throughput if self.success[rate] > 0.75 else self.success
        return rate if merit[rate] > merit[holder] else holder
