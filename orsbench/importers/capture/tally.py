"""Adds settled attempts to the Observations of their links."""

from itertools import pairwise

import numpy as np

from orsbench.importers.capture import outcomes, rate_keys
from orsbench.importers.capture.history_rows import REPORTED
from orsbench.importers.capture.links import LinkTable
from orsbench.trace.observations import Observations
from orsbench.wifi.rates import Rate

_UNSEEN, _NOT_A_RATE = -2, -1


class Tally:
    """`links` is indexed by link number."""

    def __init__(self, table: LinkTable, bin_s: float) -> None:
        self.links: list[Observations] = []
        self._table = table
        self._bin_s = bin_s
        self._rates: list[Rate] = []
        self._rate_index_by_key = np.full(rate_keys.KEY_COUNT, _UNSEEN, np.int32)

    def add(self, settled: np.ndarray, outcome: np.ndarray, origin_ns: int) -> None:
        """Time bins count from `origin_ns`."""
        for link in range(len(self.links), self._table.count):
            self.links.append(Observations(self._table.name(link), "", self._bin_s))
        if len(settled) == 0:
            return
        order = np.argsort(settled["link"], kind="stable")
        settled, outcome = settled.take(order), outcome[order]
        starts = [0, *(np.flatnonzero(np.diff(settled["link"])) + 1).tolist(), len(settled)]
        for start, end in pairwise(starts):
            link = self.links[settled["link"][start]]
            self._add_to_link(link, settled[start:end], outcome[start:end], origin_ns)

    def _add_to_link(
        self, link: Observations, settled: np.ndarray, outcome: np.ndarray, origin_ns: int
    ) -> None:
        keys = settled["rate_key"]
        rate_index = self._rate_indices(keys)
        has_rate, told = rate_index != _NOT_A_RATE, outcome <= outcomes.SUCCESS
        for key, count in _counted(keys[~has_rate]):
            link.skipped[str(rate_keys.rate_of(key))] += count
        for code, count in _counted(outcome[has_rate & ~told]):
            link.skipped[outcomes.SKIP_REASONS[code]] += count
        attempts = np.where(settled["facts"] & REPORTED, settled["tries"], 1) * (has_rate & told)
        time_ns = settled["time_ns"] - origin_ns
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
