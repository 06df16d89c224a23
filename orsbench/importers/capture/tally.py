"""Adds settled attempts to the Observations of their links."""

from itertools import pairwise

import numpy as np

from orsbench.importers.capture import outcomes, rate_keys
from orsbench.importers.capture.history_rows import ANSWER_WAIT_NS, REPORTED
from orsbench.importers.capture.links import LinkTable
from orsbench.trace.observations import Observations
from orsbench.wifi.rates import Rate

_UNSEEN, _NOT_A_RATE = -2, -1


class Tally:
    """`links` is indexed by link number. Each one's time bins start at its first attempt."""

    def __init__(self, table: LinkTable, bin_s: float) -> None:
        self.links: list[Observations] = []
        self._table = table
        self._bin_s = bin_s
        self._origin_ns_by_link: dict[int, int] = {}
        self._rates: list[Rate] = []
        self._rate_index_by_key = np.full(rate_keys.KEY_COUNT, _UNSEEN, np.int32)

    def add(self, settled: np.ndarray, outcome: np.ndarray) -> None:
        for link in range(len(self.links), self._table.count):
            self.links.append(Observations(self._table.name(link), "", self._bin_s))
        if len(settled) == 0:
            return
        order = np.argsort(settled["link"], kind="stable")
        settled, outcome = settled.take(order), outcome[order]
        starts = [0, *(np.flatnonzero(np.diff(settled["link"])) + 1).tolist(), len(settled)]
        for start, end in pairwise(starts):
            self._add_to_link(int(settled["link"][start]), settled[start:end], outcome[start:end])

    def _add_to_link(self, number: int, settled: np.ndarray, outcome: np.ndarray) -> None:
        link, keys = self.links[number], settled["rate_key"]
        rate_index = self._rate_indices(keys)
        has_rate, told = rate_index != _NOT_A_RATE, outcome <= outcomes.SUCCESS
        for key, count in _counted(keys[~has_rate]):
            link.skipped[str(rate_keys.rate_of(key))] += count
        for code, count in _counted(outcome[has_rate & ~told]):
            link.skipped[outcomes.SKIP_REASONS[code]] += count
        attempts = np.where(settled["facts"] & REPORTED, settled["tries"], 1) * (has_rate & told)
        if not attempts.any():
            return
        first_ns = int(settled["time_ns"][np.argmax(attempts > 0)])
        time_ns = settled["time_ns"] - self._origin_ns_by_link.setdefault(number, first_ns)
        # A clock that steps back a little must not open a bin before the first.
        time_ns[(time_ns < 0) & (time_ns >= -ANSWER_WAIT_NS)] = 0
        link.add(self._rates, rate_index, time_ns, attempts, outcome == outcomes.SUCCESS)

    def _rate_indices(self, keys: np.ndarray) -> np.ndarray:
        index_by_key = self._rate_index_by_key
        for key, _ in _counted(keys[index_by_key[keys] == _UNSEEN]):
            rate = rate_keys.rate_of(key)
            if isinstance(rate, Rate):
                index_by_key[key] = len(self._rates)
                self._rates.append(rate)
            else:
                index_by_key[key] = _NOT_A_RATE
        return index_by_key[keys]


def _counted(codes: np.ndarray) -> list[tuple[int, int]]:
    counts = np.bincount(codes)
    return [(int(code), int(counts[code])) for code in np.flatnonzero(counts)]
