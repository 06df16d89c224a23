"""Built-in simulated channels."""

from collections.abc import Callable, Sequence

import numpy as np

from orsbench.trace.trace import Origin, Trace
from orsbench.wifi.rates import OFDM_MBPS, Rate, legacy_rate

OFDM_RATES = tuple(legacy_rate(mbps) for mbps in OFDM_MBPS)
# From section 9 of Combes et al., "Optimal Rate Sampling in 802.11 Systems".
STATIONARY = {
    "steep": (0.99, 0.98, 0.96, 0.93, 0.90, 0.10, 0.06, 0.04),
    "gradual": (0.95, 0.90, 0.80, 0.65, 0.45, 0.25, 0.15, 0.10),
    "lossy": (0.90, 0.80, 0.70, 0.55, 0.45, 0.35, 0.20, 0.10),
}


def simulated_trace(
    name: str, rates: Sequence[Rate], probability: np.ndarray, bin_s: float | None, method: str
) -> Trace:
    """A trace whose probabilities are known exactly, so that it has no counts."""
    probability = np.ascontiguousarray(np.atleast_2d(probability), float)
    no_counts = np.zeros(probability.shape, np.int64)
    known = np.ones(probability.shape, bool)
    origin = Origin(source=name, format="scenario", link="simulated", method=method)
    return Trace(name, tuple(rates), bin_s, probability, no_counts, no_counts, known, origin)


def _stationary(name: str) -> Trace:
    return simulated_trace(name, OFDM_RATES, np.array(STATIONARY[name]), None, "the paper's values")


SCENARIOS: dict[str, Callable[[str], Trace]] = dict.fromkeys(STATIONARY, _stationary)


def scenario(name: str) -> Trace:
    return SCENARIOS[name](name)
