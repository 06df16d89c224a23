"""How fast a channel changes, and the windows that the paper's corollaries suggest for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orsbench.wifi.graph import Edge


class Pace(NamedTuple):
    """σ, the change in a success probability for each decision, and the windows τ in decisions.

    The windows are None where the corollaries say nothing: σ is 0, or not below 1.
    """

    sigma_per_s: float
    sigma: float
    sw_ors_window: int | None
    sw_kl_r_ucb_window: int | None


def paces(probability: np.ndarray, bin_s: float, decision_s: float) -> tuple[Pace, Pace]:
    """At the trace's fastest change, which is the paper's σ, and at its mean change."""
    change = np.abs(np.diff(probability, axis=0)).max(axis=1) if len(probability) > 1 else [0.0]
    fastest, mean = float(np.max(change)) / bin_s, float(np.mean(change)) / bin_s
    return _pace(fastest, decision_s), _pace(mean, decision_s)


def close_pairs(
    goodput_mbps: np.ndarray, loss_free_mbps: np.ndarray, edges: Sequence[Edge], delta_mbps: float
) -> float:
    """H(Δ,T)/T: on average, how many neighbours that could beat a rate are within Δ of it."""
    total = 0.0
    for one, other in edges:
        close = np.abs(goodput_mbps[:, one] - goodput_mbps[:, other]) < delta_mbps
        for rate, rival in ((one, other), (other, one)):
            total += np.mean(close & (goodput_mbps[:, rate] <= loss_free_mbps[rival]))
    return float(total)


def _pace(sigma_per_s: float, decision_s: float) -> Pace:
    sigma = sigma_per_s * decision_s
    if not 0 < sigma < 1:
        return Pace(sigma_per_s, sigma, None, None)
    sw_ors = sigma**-0.75 * math.log(1 / sigma) / 8
    sw_kl_r_ucb = sigma**-0.8 / 4  # with Φ(K) = K, the paper's own example
    return Pace(sigma_per_s, sigma, max(1, round(sw_ors)), max(1, round(sw_kl_r_ucb)))
