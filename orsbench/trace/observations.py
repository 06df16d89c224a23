"""Attempts and successes on one link, as an importer finds them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orsbench.errors import OrsbenchError
from orsbench.limits import MAX_RATES, MAX_TRACE_CELLS
from orsbench.wifi.rates import Rate

DEFAULT_BIN_S = 0.1
# A pause is cut out when it is longer than this and far longer than the file's usual spacing.
_LONGEST_PAUSE_S = 60.0
_PAUSE_TO_SPACING_RATIO = 20


class Counts(NamedTuple):
    """Dense tables, a row for each time bin and a column for each rate, slowest first."""

    rates: tuple[Rate, ...]
    attempts: np.ndarray
    successes: np.ndarray
    warnings: tuple[str, ...]


@dataclass
class Observations:
    """Counts by time bin and rate. Memory follows the cells used, not the rows added.

    `bin_s` is None for a file with no times. `method` says how outcomes were told, `notes` how
    the file was read, `skipped` what was left out (reason -> count), and `warnings` what limits
    the conclusions.
    """

    link: str
    method: str
    bin_s: float | None = DEFAULT_BIN_S
    notes: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    _column_of: dict[Rate, int] = field(default_factory=dict, repr=False)
    # Each batch has three rows: cell (bin * MAX_RATES + column), attempts, successes.
    _batches: list[np.ndarray] = field(default_factory=list, repr=False)
    _unmerged_cells: int = field(default=0, repr=False)

    @property
    def total_attempts(self) -> int:
        return sum(int(batch[1].sum()) for batch in self._batches)

    @property
    def total_successes(self) -> int:
        return sum(int(batch[2].sum()) for batch in self._batches)

    @property
    def rates(self) -> tuple[Rate, ...]:
        """The rates that were tried, slowest first."""
        return tuple(sorted(self._column_of))

    def add(
        self,
        rates: Sequence[Rate],
        rate_index: np.ndarray,
        time_ns: np.ndarray | None,
        attempts: np.ndarray,
        successes: np.ndarray,
    ) -> None:
        """Add rows in any order. `rate_index` points into `rates`; all arrays hold integers."""
        if not attempts.all():
            tried = attempts > 0
            rate_index, attempts, successes = rate_index[tried], attempts[tried], successes[tried]
            time_ns = None if time_ns is None else time_ns[tried]
        if len(attempts) == 0:
            return
        columns = np.zeros(len(rates), np.int64)
        for index in np.flatnonzero(np.bincount(rate_index)).tolist():
            columns[index] = self._column_of.setdefault(rates[index], len(self._column_of))
        if len(self._column_of) > MAX_RATES:
            raise OrsbenchError(f"more than {MAX_RATES} different rates, which is the limit")
        cells = columns[rate_index]
        if time_ns is not None and self.bin_s is not None:
            cells += time_ns // round(self.bin_s * 1e9) * MAX_RATES
        self._batches.append(_sum_by_cell(cells, attempts, successes))
        self._unmerged_cells += self._batches[-1].shape[1] + 32  # 32: an array's own overhead
        if self._unmerged_cells > max(self._batches[0].shape[1], 1 << 16):
            self._merge()

    def counts(self) -> Counts:
        """The dense tables, from the first bin with an attempt to the last."""
        if not self._batches:
            raise OrsbenchError("no attempt with a known rate and outcome")
        cells, attempts, successes = self._merge()
        used_bins, row_of_cell = np.unique(cells // MAX_RATES, return_inverse=True)
        rows, warnings = self._close_pauses(used_bins)
        rates = self.rates
        self._check_size((int(rows[-1]) + 1) * len(rates))
        sorted_column = np.argsort([self._column_of[rate] for rate in rates])
        tables = np.zeros((2, rows[-1] + 1, len(rates)), np.int64)
        tables[:, rows[row_of_cell], sorted_column[cells % MAX_RATES]] = attempts, successes
        return Counts(rates, tables[0], tables[1], warnings)

    def _merge(self) -> np.ndarray:
        self._batches = [_sum_by_cell(*np.concatenate(self._batches, axis=1))]
        self._unmerged_cells = 0
        self._check_size(self._batches[0].shape[1])
        return self._batches[0]

    def _check_size(self, cells: int) -> None:
        if cells > MAX_TRACE_CELLS:
            raise OrsbenchError(
                f"the trace would have {cells:,} cells (bins times rates) or more, and the limit "
                f"is {MAX_TRACE_CELLS:,}; use a longer --bin"
            )

    def _close_pauses(self, used_bins: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
        """Rows for the used bins, so that a wild timestamp or an idle night adds no time."""
        steps = np.diff(used_bins)
        warnings: tuple[str, ...] = ()
        if self.bin_s is not None and len(steps):
            usual_step = int(np.quantile(steps, 0.5, method="lower"))
            longest = max(_LONGEST_PAUSE_S / self.bin_s, _PAUSE_TO_SPACING_RATIO * usual_step)
            pauses = steps > longest
            if pauses.any():
                cut_s = float((steps[pauses] - usual_step).sum()) * self.bin_s
                warnings = (
                    f"{pauses.sum()} pause(s) or clock jump(s) of over {longest * self.bin_s:g} s "
                    f"were cut out, {cut_s:,.0f} s in all; every attempt is kept.",
                )
                steps[pauses] = usual_step
        return np.concatenate([[0], np.cumsum(steps)]), warnings


def _sum_by_cell(cells: np.ndarray, attempts: np.ndarray, successes: np.ndarray) -> np.ndarray:
    order = np.argsort(cells, kind="stable")
    cells = cells[order]
    starts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
    sums = [np.add.reduceat(part[order], starts, dtype=np.int64) for part in (attempts, successes)]
    return np.stack([cells[starts], *sums])
