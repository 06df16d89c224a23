"""The KL-UCB index of a rate, and the search for the highest one."""

from collections.abc import Iterable

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies import kl
from orsbench.policies.parameters import require
from orsbench.policies.statistics import RateStatistics

# Indexes this close are tied, so that rounding never decides between equal ones.
_TIE = 1.0 + 1e-9
# While a count moves by under 1 part in 256, its level moves by under this share, and so does
# the distance from θ̂ to its bound.
_LEVEL_SLACK = 0.00075


@compiled
class KlIndex:
    """b_k = goodput(k, max {q : t_k I(θ̂_k, q) <= ln n + c ln ln n}), or r_k q in the paper.

    Most decisions solve no equation: the last winner wins again if a cheap floor under its index
    is above a cheap ceiling over each other one.
    """

    def __init__(self, statistics: RateStatistics, c: float) -> None:
        require(c >= 0, "c must be 0 or more")
        count = len(statistics.sent)
        self.statistics = statistics
        self.c = float(c)
        self.favourite = 0
        # A ceiling holds for counts near this one, and until its rate's statistics change.
        self.ceiling = np.zeros(count)
        self.bounded_count = 0
        self.bounded_level = 0.0
        self.recounted_at = 0
        self.bounded_at = np.full(count, -1)

    def highest(self, candidates: Iterable[int], count: int) -> int:
        """Of `candidates`, which rise, the slowest with the highest index. `count` is n."""
        if abs(count - self.bounded_count) > self.bounded_count >> 8:
            self.bounded_count = count
            self.bounded_level = kl.exploration_level(count, self.c)
            self.recounted_at = self.statistics.decisions
        favourite, floor = self.favourite, -1.0
        rival, rival_ceiling, third_ceiling = 0, -1.0, -1.0
        for rate in candidates:
            if rate == favourite:
                floor = self._floor(rate)
            else:
                ceiling = self._ceiling(rate)
                third_ceiling = max(third_ceiling, min(ceiling, rival_ceiling))
                rival = rate if ceiling > rival_ceiling else rival
                rival_ceiling = max(rival_ceiling, ceiling)
        if floor > rival_ceiling * _TIE:
            return favourite
        threat = max(third_ceiling, self._ceiling(favourite) if floor >= 0.0 else -1.0)
        rival_floor = self._floor(rival)
        if rival_floor <= threat * _TIE:
            level = kl.exploration_level(count, self.c)
            rival = self._solve(candidates, level, max(floor, rival_floor))
        sent = self.statistics.sent
        if floor < 0.0 or sent[rival] > sent[favourite]:
            self.favourite = rival
        return rival

    def _solve(self, candidates: Iterable[int], level: float, to_beat: float) -> int:
        statistics = self.statistics
        best, best_index = 0, -1.0
        for rate in candidates:
            if self.ceiling[rate] * _TIE >= to_beat:
                success, sent = statistics.success[rate], statistics.sent[rate]
                bound = kl.upper_bound(success, level / sent) if sent > 0 else 1.0
                self._keep_ceiling(rate, (bound - success) * (1.0 + 2.0 * _LEVEL_SLACK))
                index = statistics.link.goodput(rate, bound)
                if index > best_index * _TIE:
                    best, best_index = rate, index
                    to_beat = max(to_beat, index)
        return best

    def _floor(self, rate: int) -> float:
        success = self.statistics.success[rate]
        width = kl.width_floor(success, self._widest(rate)) * (1.0 - _LEVEL_SLACK)
        return self.statistics.link.goodput(rate, success + width)

    def _ceiling(self, rate: int) -> float:
        if self.bounded_at[rate] < max(self.statistics.changed_at[rate], self.recounted_at):
            self._keep_ceiling(rate, self._widest(rate) * (1.0 + _LEVEL_SLACK))
        return self.ceiling[rate]

    def _widest(self, rate: int) -> float:
        success, sent = self.statistics.success[rate], self.statistics.sent[rate]
        return kl.width_ceiling(success, self.bounded_level / sent) if sent > 0 else 1.0

    def _keep_ceiling(self, rate: int, width: float) -> None:
        statistics = self.statistics
        self.ceiling[rate] = statistics.link.goodput(rate, min(1.0, statistics.success[rate] + width))
        self.bounded_at[rate] = statistics.decisions
