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

    Most decisions solve no equation: each index is kept between a cheap floor and ceiling,
    and is worked out only when those leave the winner in doubt.
    """

    def __init__(self, statistics: RateStatistics, c: float) -> None:
        require(c >= 0, "c must be 0 or more")
        count = len(statistics.sent)
        self.statistics = statistics
        self.c = float(c)
        self.floor = np.zeros(count)
        self.ceiling = np.zeros(count)
        # The bounds hold for counts near this one, and until a rate's statistics change.
        self.bounded_count = 0
        self.bounded_level = 0.0
        self.recounted_at = 0
        self.bounded_at = np.full(count, -1)

    def highest(self, candidates: Iterable[int], count: int) -> int:
        """Of `candidates`, which rise, the slowest with the highest index. `count` is n."""
        statistics = self.statistics
        if abs(count - self.bounded_count) > self.bounded_count >> 8:
            self.bounded_count = count
            self.bounded_level = kl.exploration_level(count, self.c)
            self.recounted_at = statistics.decisions
        best, best_ceiling, threat = 0, -1.0, -1.0
        for rate in candidates:
            if self.bounded_at[rate] < max(statistics.changed_at[rate], self.recounted_at):
                self._bound_cheaply(rate)
            ceiling = self.ceiling[rate]
            threat = max(threat, min(ceiling, best_ceiling))
            best = rate if ceiling > best_ceiling else best
            best_ceiling = max(best_ceiling, ceiling)
        if self.floor[best] > threat * _TIE:
            return best
        return self._solve(candidates, kl.exploration_level(count, self.c), self.floor[best])

    def _solve(self, candidates: Iterable[int], level: float, to_beat: float) -> int:
        statistics = self.statistics
        best, best_index = 0, -1.0
        for rate in candidates:
            if self.ceiling[rate] * _TIE >= to_beat:
                success, sent = statistics.success[rate], statistics.sent[rate]
                bound = kl.upper_bound(success, level / sent) if sent > 0 else 1.0
                self._keep(rate, bound - success, bound - success, 2.0 * _LEVEL_SLACK)
                index = statistics.link.goodput(rate, bound)
                if index > best_index * _TIE:
                    best, best_index = rate, index
                    to_beat = max(to_beat, index)
        return best

    def _bound_cheaply(self, rate: int) -> None:
        success, sent = self.statistics.success[rate], self.statistics.sent[rate]
        if sent > 0:
            most = kl.width_ceiling(success, self.bounded_level / sent)
            self._keep(rate, kl.width_floor(success, most), most, _LEVEL_SLACK)
        else:
            self._keep(rate, 1.0, 1.0, 0.0)

    def _keep(self, rate: int, least_width: float, most_width: float, slack: float) -> None:
        link, success = self.statistics.link, self.statistics.success[rate]
        self.floor[rate] = link.goodput(rate, success + least_width * (1.0 - slack))
        self.ceiling[rate] = link.goodput(rate, min(1.0, success + most_width * (1.0 + slack)))
        self.bounded_at[rate] = self.statistics.decisions
