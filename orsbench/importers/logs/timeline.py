"""Puts one link's logged events in time, although the log's clock cannot be trusted."""

from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from orsbench.trace.observations import Observations
from orsbench.wifi.rates import Rate

# What one event adds: rate number, attempts and successes, repeated for each of its rates.
Outcome = tuple[int, ...]

_BATCH_EVENTS = 4096
# A time is judged against this many on each side, so as many wrong ones in a row are mended.
_NEIGHBOURS = 4
# Drivers report frames a little out of order.
_DISORDER_NS = 1_000_000_000
# Leaves room in 64 bits for the clock's steps back to be added.
LATEST_NS = 1 << 62


class Timeline:
    """Takes events in the order logged, which is taken to be the order in which they happened."""

    def __init__(self, link: Observations) -> None:
        self.link = link
        self._numbers: dict[Rate, int] = {}
        self._outcomes: list[Outcome] = []
        # The times of `_outcomes`, after those of the last few events already placed.
        self._times_ns: list[int] = []
        self._last_ns: int | None = None
        self._placed_ns = 0
        self._mended = 0
        self._steps_back = 0

    def number(self, rate: Rate) -> int:
        return self._numbers.setdefault(rate, len(self._numbers))

    def add(self, time_ns: int, outcome: Outcome) -> None:
        self._times_ns.append(time_ns)
        self._outcomes.append(outcome)
        if len(self._outcomes) >= _BATCH_EVENTS:
            self._place(len(self._outcomes) - _NEIGHBOURS)

    def finish(self) -> Observations:
        if self._outcomes:
            self._place(len(self._outcomes))
        if self._mended:
            self.link.notes.append(
                f"{self._mended:,} timestamp(s) were cut or out of order; those attempts are "
                "kept, at the time of the lines around them."
            )
        if self._steps_back:
            self.link.warnings.append(
                f"The clock steps back {self._steps_back:,} time(s), as after a restart or when "
                "files are out of order; the parts are joined in the order read."
            )
        return self.link

    def _place(self, count: int) -> None:
        first = len(self._times_ns) - len(self._outcomes)
        logged_ns = np.array(self._times_ns, np.int64)
        times_ns = _without_strays(logged_ns)[first : first + count]
        self._mended += int((times_ns != logged_ns[first : first + count]).sum())
        outcomes = self._outcomes[:count]
        numbers, attempts, successes = (
            np.fromiter(chain.from_iterable(outcomes), np.int64).reshape(-1, 3).T
        )
        row_times_ns = np.repeat(self._onward(times_ns), [len(each) // 3 for each in outcomes])
        self.link.add(list(self._numbers), numbers, row_times_ns, attempts, successes)
        del self._outcomes[:count], self._times_ns[: max(0, first + count - _NEIGHBOURS)]

    def _onward(self, times_ns: np.ndarray) -> np.ndarray:
        """Times since the first event, on a clock that carries on where the log's steps back."""
        steps_ns = np.diff(times_ns, prepend=self._last_ns or times_ns[0])
        back = steps_ns < -2 * _DISORDER_NS
        steps_ns[back] = 0
        placed_ns = self._placed_ns + np.cumsum(steps_ns)
        self._steps_back += int(back.sum())
        self._last_ns, self._placed_ns = int(times_ns[-1]), int(placed_ns[-1])
        return np.maximum(placed_ns, 0)


def _without_strays(times_ns: np.ndarray) -> np.ndarray:
    """A running median leaves rising times as they are, whatever the pauses between them."""
    windows = sliding_window_view(np.pad(times_ns, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1)
    medians_ns = np.sort(windows)[:, _NEIGHBOURS]
    return np.where(abs(times_ns - medians_ns) > _DISORDER_NS, medians_ns, times_ns)
