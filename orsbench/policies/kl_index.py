"""The KL-UCB index of a rate, and the search for the highest one."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies import kl
from orsbench.policies.statistics import RateStatistics

# Indexes this close are tied, so that rounding never decides between equal ones.
_TIE = 1.0 + 1e-9
# A remembered index stays a valid bound while the level moves by no more than this.
_LEVEL_SLACK = 0.01


@compiled
class KlIndex:
    """b_k = goodput(k, max {q : t_k I(θ̂_k, q) <= level}), which is r_k q on the paper's clocks."""

    def __init__(self, statistics: RateStatistics) -> None:
        count = len(statistics.sent)
        self.statistics = statistics
        self.ceiling = np.zeros(count)
        self.ceiling_level = np.zeros(count)
        self.ceiling_sent = np.full(count, -1)
        self.ceiling_acked = np.zeros(count, np.int64)

    def value(self, rate: int, level: float) -> float:
        statistics = self.statistics
        sent = statistics.sent[rate]
        bound = kl.upper_bound(statistics.success(rate), level / sent) if sent > 0 else 1.0
        return statistics.link.goodput(rate, bound)

    def highest(self, leader: int, rivals: np.ndarray, level: float) -> int:
        """Of the leader and its rivals, the rate with the highest index; the slowest on a tie.

        Most calls solve nothing: bounds show that the leader still wins.
        """
        statistics = self.statistics
        threat = 0.0
        for rate in rivals:
            if rate != leader:
                threat = max(threat, self._ceiling(rate, level) * _TIE)
        floor = statistics.mean[leader]
        if floor <= threat and statistics.sent[leader] > 0:
            radius = level / statistics.sent[leader]
            bound = kl.upper_bound_floor(statistics.success(leader), radius)
            floor = statistics.link.goodput(leader, bound)
        if floor > threat:
            return leader
        best, best_value = leader, self.value(leader, level)
        for rate in rivals:
            if rate != leader and self.ceiling[rate] * _TIE >= best_value:
                value = self.value(rate, level)
                if value > best_value * _TIE or (rate < best and value * _TIE >= best_value):
                    best, best_value = rate, value
        return best

    def _ceiling(self, rate: int, level: float) -> float:
        statistics = self.statistics
        if (
            statistics.sent[rate] != self.ceiling_sent[rate]
            or statistics.acked[rate] != self.ceiling_acked[rate]
            or abs(level - self.ceiling_level[rate]) > _LEVEL_SLACK
        ):
            self.ceiling[rate] = self.value(rate, level + _LEVEL_SLACK)
            self.ceiling_level[rate] = level
            self.ceiling_sent[rate] = statistics.sent[rate]
            self.ceiling_acked[rate] = statistics.acked[rate]
        return self.ceiling[rate]
