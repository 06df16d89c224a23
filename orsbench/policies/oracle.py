"""The yardstick that regret is measured against."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.base import Policy
from orsbench.wifi.link import Link


@compiled
class Oracle(Policy):
    """Knows the trace, and always uses the rate with the highest goodput."""

    source = "Combes et al., section 9"

    def __init__(self, link: Link, rng: np.random.Generator) -> None:
        self.best_rates = np.zeros(1, np.int64)
        self.bin_s = np.inf
        self.bins_seen = 0
        self.rate = 0

    def reveal(self, best_rates: np.ndarray, bin_s: float) -> None:
        """The replay calls this, on no other policy, with the best rate of each bin."""
        self.best_rates = best_rates
        self.bin_s = bin_s

    def select(self, now: float, retry: int) -> int:
        while self.bins_seen == 0 or now >= bin_end_s(self.bins_seen - 1, self.bin_s):
            self.rate = self.best_rates[self.bins_seen % len(self.best_rates)]
            self.bins_seen += 1
        return self.rate


def bin_end_s(bin_number: int, bin_s: float) -> float:
    """A nanosecond early, so that a slot which starts on the boundary never rounds to before it."""
    return (bin_number + 1) * bin_s - 1e-9
