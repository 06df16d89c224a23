"""One rate, always."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.base import Policy
from orsbench.wifi.link import Link
from orsbench.wifi.lookup import find_rate


@compiled
class Fixed(Policy):
    """Stays on one rate, given in Mbit/s or by its label."""

    source = "a baseline"

    def __init__(self, link: Link, rng: np.random.Generator, rate: str) -> None:
        self.rate = find_rate(link.rates, rate)

    def select(self, now: float, retry: int) -> int:
        return self.rate
