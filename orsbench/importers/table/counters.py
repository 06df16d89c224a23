"""Counters that add up over a log: telling them from counts, and taking their differences."""

from collections import Counter

import numpy as np

from orsbench.errors import OrsbenchError
from orsbench.importers.table.column import Column

_RISES_THAT_CONVINCE = 6
_RISES_THAT_RAISE_DOUBT = 3


def in_order(key: np.ndarray, time_ns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows by key and time, and which of those rows is its key's first."""
    order = np.lexsort((time_ns, key))
    return order, np.diff(key[order], prepend=-1) != 0


def rises_and_falls(key: np.ndarray, time_ns: np.ndarray, counts: np.ndarray) -> tuple[int, int]:
    """How many steps could be those of counters, and how many could only be resets."""
    order, first = in_order(key, time_ns)
    attempts, successes = np.diff(counts[:, order])[:, ~first[1:]]
    # Counters are not read at one instant, so successes may run a little ahead.
    falls = (attempts < 0) | (successes < 0) | (successes > 1.5 * attempts)
    return int(((attempts > 0) & ~falls).sum()), int(falls.sum())


def are_counters(rises: int, falls: int, columns: list[Column]) -> bool:
    """By the columns' names or flags if those say, and else by how the values move."""
    if told := {column.cumulative for column in columns} - {None}:
        return True in told
    if rises >= max(_RISES_THAT_CONVINCE, 5 * falls):
        return True
    if rises >= max(_RISES_THAT_RAISE_DOUBT, 2.5 * falls + 1):
        column = columns[0]
        flags = [column.flag(f"{kind}_{column.role}") for kind in ("cumulative", "interval")]
        raise OrsbenchError(
            f"{column.name} mostly rises, so it may be a running total; give {' or '.join(flags)}"
        )
    return False


class Counters:
    """Remembers each key's last reading from block to block."""

    def __init__(self, skipped: Counter[str]) -> None:
        self.resets = 0
        self._skipped = skipped
        self._last = np.full((3, 0), -1, np.int64)  # attempts, successes, time

    def differences(self, key: np.ndarray, time_ns: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """`counts` has a row of attempts and a row of successes, as the result does."""
        room = max(int(key.max()) + 1 - self._last.shape[1], 0)
        self._last = np.pad(self._last, ((0, 0), (0, room)), constant_values=-1)
        order, first = in_order(key, time_ns)
        key, now = key[order], np.vstack([counts, time_ns])[:, order]
        before = np.roll(now, 1, axis=1)
        before[:, first] = self._last[:, key[first]]
        last = np.roll(first, -1)
        self._last[:, key[last]] = now[:, last]
        new = before[0] < 0
        if (~new & (now[2] < before[2])).any():
            raise OrsbenchError(
                "its running totals go back in time; sort the rows and the files by time, or "
                "keep separate runs apart with --split NAME"
            )
        steps = now[:2] - before[:2]
        reset = ~new & (steps < 0).any(axis=0)
        self.resets += int(reset.sum())
        steps[:, reset | new] = now[:2, reset | new]
        if new.any():
            steps[:, self._baselines(key, new, steps[0])] = 0
        if excess := int(np.maximum(steps[1] - steps[0], 0).sum()):
            self._skipped["successes beyond the attempts of their interval"] += excess
            steps[1] = steps.min(axis=0)
        result = np.empty_like(steps)
        result[:, order] = steps
        return result

    def _baselines(self, key: np.ndarray, new: np.ndarray, attempts: np.ndarray) -> np.ndarray:
        """First readings are counted only if the counters plainly started with the log."""
        largest_step = np.zeros(int(key.max()) + 1, np.int64)
        np.maximum.at(largest_step, key[~new], attempts[~new])
        total = int(attempts[new].sum())
        if new.all() or total <= 1.5 * largest_step.sum():
            return np.zeros_like(new)
        self._skipped["attempts made before the counters' first reading"] += total
        return new
