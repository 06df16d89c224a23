"""Adds settled attempts to the Observations of their links."""

import numpy as np

from orsbench.importers.capture import outcomes, rate_keys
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

    def add(self, attempts: np.ndarray, origin_ns: int) -> None:
        """Time bins count from `origin_ns`."""
        for link in range(len(self.links), self._table.count):
            self.links.append(Observations(self._table.name(link), outcomes.METHOD, self._bin_s))
        if len(attempts) == 0:
            return
        order = np.argsort(attempts["link"], kind="stable")
        starts = np.flatnonzero(np.diff(attempts["link"][order])) + 1
        for rows in np.split(attempts.take(order), starts):
            self._add_to_link(self.links[rows["link"][0]], rows, origin_ns)

    def _add_to_link(self, link: Observations, attempts: np.ndarray, origin_ns: int) -> None:
        keys, outcome = attempts["rate_key"], attempts["outcome"]
        rate_index = self._rate_indices(keys)
        told = outcome <= outcomes.SUCCESS
        for code, count in _counted(outcome[~told]):
            link.skipped[outcomes.SKIP_REASONS[code]] += count
        for key, count in _counted(keys[told & (rate_index == _NOT_A_RATE)]):
            link.skipped[str(rate_keys.rate_of(key))] += count
        usable = told & (rate_index != _NOT_A_RATE)
        time_ns = attempts["time_ns"] - origin_ns
        link.add(self._rates, rate_index, time_ns, usable, outcome == outcomes.SUCCESS)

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
