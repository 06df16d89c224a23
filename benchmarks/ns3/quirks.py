"""Our policies with the departures of ns-3's managers, to show what each departure accounts for."""

import math

import orsbench
from orsbench.policies.thompson import Thompson, draw_beta


@orsbench.compiled
class Ns3Thompson(Thompson):
    """ns-3 rounds its counts down, so a lone outcome is forgotten at once."""

    def draw(self, rate: int) -> float:
        successes, failures = math.floor(self.successes[rate]), math.floor(self.failures[rate])
        return draw_beta(self.rng, float(successes), float(failures))
