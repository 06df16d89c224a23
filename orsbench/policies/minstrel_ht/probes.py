"""Minstrel-HT's three lists of rates to probe."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.minstrel_ht.ranking import Ranking
from orsbench.policies.parts.ladders import NO_RATE

_NEXT_UP, _JUMP, _SLOW = range(3)
_TURNS = (_NEXT_UP, _JUMP, _NEXT_UP, _JUMP, _NEXT_UP, _SLOW)
_PLACES = 5
_RANDOM_ORDERS = 10


@compiled
class Probes:
    """The lists hold each group's next rate up, random faster rates, and doubtful slower ones."""

    def __init__(self, ranking: Ranking, rng: np.random.Generator) -> None:
        group_count, widest = ranking.groups.rates.shape
        self.ranking = ranking
        self.groups = ranking.groups
        self.lists = np.zeros((3, _PLACES), np.int64)
        self.length = np.zeros(3, np.int64)
        self.last_group = np.zeros(2, np.int64)
        self.random_places = np.concatenate(
            [rng.permutation(widest) for _ in range(_RANDOM_ORDERS)]
        )
        self.cursor = np.zeros(group_count, np.int64)
        self.turn = 0

    def take(self) -> int:
        """NO_RATE if the list whose turn it is has run out."""
        kind = _TURNS[self.turn]
        self.turn = (self.turn + 1) % len(_TURNS)
        if self.length[kind] == 0:
            return NO_RATE
        rate = self.lists[kind, 0]
        self.length[kind] -= 1
        for place in range(self.length[kind]):
            self.lists[kind, place] = self.lists[kind, place + 1]
        return rate

    def refill(self) -> None:
        ranking, duration_us = self.ranking, self.groups.duration_us
        best_us, second_us = duration_us[ranking.best[0]], duration_us[ranking.best[1]]
        fast_us = min(best_us, second_us, duration_us[ranking.surest])
        slow_us = max(best_us, second_us, duration_us[ranking.surest])
        for kind in range(3):
            least_us, most_us = (fast_us, slow_us) if kind == _SLOW else (0.0, fast_us)
            kept = 0
            for rate in self.lists[kind, : self.length[kind]]:
                if least_us < duration_us[rate] < most_us:
                    self.lists[kind, kept] = rate
                    kept += 1
            self.length[kind] = kept
        for kind in range(2):
            barren_groups = 0
            while self.length[kind] < _PLACES and barren_groups < len(self.cursor):
                group = self.last_group[kind] = (self.last_group[kind] + 1) % len(self.cursor)
                before = self.length[kind]
                if kind == _NEXT_UP:
                    self._offer_next_up(group, best_us)
                else:
                    self._offer_at_random(group, fast_us, slow_us)
                barren_groups = 0 if self.length[kind] > before else barren_groups + 1

    def _offer_next_up(self, group: int, best_us: float) -> None:
        place = self.groups.slowest_under(group, best_us)
        if place < self.groups.size[group]:
            self._add(_NEXT_UP, self.groups.rates[group, place])

    def _offer_at_random(self, group: int, fast_us: float, slow_us: float) -> None:
        groups = self.groups
        first = groups.slowest_under(group, slow_us if self.length[_SLOW] < _PLACES else fast_us)
        if first == groups.size[group]:
            return
        place = -1
        while not first <= place < groups.size[group]:
            place = self.random_places[self.cursor[group]]
            self.cursor[group] = (self.cursor[group] + 1) % len(self.random_places)
        rate = groups.rates[group, place]
        faster = groups.duration_us[rate] < fast_us
        if faster or self.ranking.success[rate] <= 0.95:
            self._add(_JUMP if faster else _SLOW, rate)

    def _add(self, kind: int, rate: int) -> None:
        for place in range(self.length[kind]):
            if self.lists[kind, place] == rate:
                return
        self.lists[kind, self.length[kind]] = rate
        self.length[kind] += 1
