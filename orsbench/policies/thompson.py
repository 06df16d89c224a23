"""Thompson sampling over all rates, with outcomes that fade."""

import math
from typing import Literal

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.base import Policy, require
from orsbench.wifi.link import Link

_FORGOTTEN = 1e-9  # left to fade for ever, a count would become a slow subnormal number


@compiled
class Thompson(Policy):
    """Draws each rate's success from its Beta posterior, and uses the best draw.

    Counts fade by `decay` per second; at 0 this is MTS, of Gupta, Eryilmaz and Srikant (2018).
    """

    source = "ns-3's ThompsonSamplingWifiManager"

    def __init__(
        self,
        link: Link,
        rng: np.random.Generator,
        decay: float = 1.0,
        rank: Literal["phy", "goodput"] = "phy",
    ) -> None:
        require(decay >= 0, "decay must be 0 or more")
        self.link = link
        self.rng = rng
        self.decay = float(decay)
        self.by_goodput = rank == "goodput"
        self.successes = np.zeros(len(link.rates))
        self.failures = np.zeros(len(link.rates))
        self.updated_s = 0.0

    def select(self, now: float, retry: int) -> int:
        mbps = self.link.mbps
        best, best_mbps = 0, -1.0
        for rate in range(len(mbps) - 1, -1, -1):
            if mbps[rate] < best_mbps:
                break  # no slower rate can win, so none need be drawn
            success = draw_beta(self.rng, self.successes[rate], self.failures[rate])
            drawn_mbps = (
                self.link.goodput(rate, success) if self.by_goodput else mbps[rate] * success
            )
            if drawn_mbps >= best_mbps:
                best, best_mbps = rate, drawn_mbps
        return best

    def update(self, now: float, rate: int, sent: int, acked: int) -> None:
        kept = math.exp(-self.decay * (now - self.updated_s))
        self.updated_s = now
        for counts in (self.successes, self.failures):
            for other in range(len(counts)):
                counts[other] = kept * counts[other] if counts[other] > _FORGOTTEN else 0.0
        self.successes[rate] += acked
        self.failures[rate] += sent - acked


def draw_beta(rng: np.random.Generator, successes: float, failures: float) -> float:
    """From the posterior of a uniform prior. Gamma draws compile to the same bits as numpy's."""
    good = rng.standard_gamma(1.0 + successes)
    return good / (good + rng.standard_gamma(1.0 + failures))
