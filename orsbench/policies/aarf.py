"""Adaptive ARF: probe less often while probes keep failing."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.arf import Arf
from orsbench.policies.base import require
from orsbench.wifi.link import Link

_NEVER = 1 << 60  # keeps the doubling timer inside 64 bits


@compiled
class Aarf(Arf):
    """ARF whose thresholds double after a failed probe, and reset after two failures."""

    source = "Lacage, Manshaei and Turletti (2004), with ns-3's constants"

    def __init__(
        self,
        link: Link,
        rng: np.random.Generator,
        successes: int = 10,
        timer: int = 15,
        max_successes: int = 60,
    ) -> None:
        super().__init__(link, rng, successes, timer)
        require(max_successes >= successes, "max_successes must be at least successes")
        self.fewest_successes = successes
        self.fewest_attempts = timer
        self.most_successes = max_successes

    def falling_back(self) -> None:
        if self.probing:
            self.successes_needed = min(2 * self.successes_needed, self.most_successes)
            self.attempts_needed = min(2 * self.attempts_needed, _NEVER)
        else:
            self.successes_needed = self.fewest_successes
            self.attempts_needed = self.fewest_attempts
