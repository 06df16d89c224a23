"""From counts to success probabilities."""

from typing import NamedTuple

import numpy as np

from orsbench.trace.observations import Counts
from orsbench.wifi.rates import indices_by_mode

ENOUGH_ATTEMPTS = 20
# A cell counts as measured when its own rate was tried this often, this near in time.
MEASURED_ATTEMPTS = 5
MEASURED_WITHIN_S = 0.5
SETTINGS = {
    "method": "widening window, then isotonic within each mode",
    "enough_attempts": ENOUGH_ATTEMPTS,
    "measured_attempts": MEASURED_ATTEMPTS,
    "measured_within_s": MEASURED_WITHIN_S,
}


class Estimate(NamedTuple):
    probability: np.ndarray
    measured: np.ndarray


def estimate(counts: Counts, bin_s: float | None) -> Estimate:
    from scipy.optimize import isotonic_regression

    bins = len(counts.attempts)
    radius = np.zeros(counts.attempts.shape, np.int64)
    while (
        thin := (_window_sums(counts.attempts, radius) < ENOUGH_ATTEMPTS) & (radius < bins)
    ).any():
        radius[thin] += 1 + radius[thin] // 4
    attempts = _window_sums(counts.attempts, radius)
    probability = _window_sums(counts.successes, radius) / attempts
    weight = attempts / (1 + 2 * radius) ** 2
    for ladder in indices_by_mode(counts.rates).values():
        for row in np.flatnonzero((np.diff(probability[:, ladder]) > 0).any(axis=1)):
            fitted = isotonic_regression(
                probability[row, ladder], weights=weight[row, ladder], increasing=False
            ).x
            ample = counts.attempts[row, ladder] >= ENOUGH_ATTEMPTS
            probability[row, ladder] = np.where(ample, probability[row, ladder], fitted)
    near = np.full_like(radius, int(MEASURED_WITHIN_S / bin_s + 1e-9) if bin_s else 0)
    return Estimate(probability, _window_sums(counts.attempts, near) >= MEASURED_ATTEMPTS)


def _window_sums(table: np.ndarray, radius: np.ndarray) -> np.ndarray:
    running = np.concatenate([np.zeros_like(table[:1]), table.cumsum(axis=0)])
    rows = np.arange(len(table))[:, None]
    ends = np.take_along_axis(running, np.minimum(rows + radius + 1, len(table)), axis=0)
    return ends - np.take_along_axis(running, np.maximum(rows - radius, 0), axis=0)
