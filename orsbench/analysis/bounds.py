"""The paper's lower bounds on regret: c(θ), c_G(θ) and c′(θ)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from orsbench.policies.parts import kl
from orsbench.wifi.link import Link


class Term(NamedTuple):
    """One rival of the best rate, which it would match at a success of `needed`."""

    rate: int
    gap_mbps: float
    needed: float
    divergence: float

    @property
    def value(self) -> float:
        """A rate that ties with the best costs nothing to use."""
        return self.gap_mbps / self.divergence if self.divergence > 0 else 0.0


class Bounds(NamedTuple):
    """Each constant is the sum of its terms: c on the `line`, c_G on the `graph`, c′ on `all`."""

    best: int
    best_mbps: float
    line: list[Term]
    graph: list[Term]
    all: list[Term]


def lower_bounds(link: Link, probability: np.ndarray) -> Bounds:
    """`probability` has one value for each rate."""
    goodput = [link.goodput(rate, success) for rate, success in enumerate(probability)]
    best = int(np.argmax(goodput))
    terms = []
    for rate, success in enumerate(probability.tolist()):
        if rate != best and link.goodput(rate, 1.0) >= goodput[best]:
            gap_mbps = float(goodput[best] - goodput[rate])
            needed = _success_needed(link, rate, goodput[best]) if gap_mbps > 1e-9 else success
            terms.append(Term(rate, gap_mbps, needed, kl.divergence(success, needed)))
    line = [term for term in terms if abs(term.rate - best) == 1]
    graph = [term for term in terms if term.rate in link.neighbours[best]]
    return Bounds(best, float(goodput[best]), line, graph, terms)


def constant(terms: Iterable[Term]) -> float:
    return float(sum(term.value for term in terms))


def regret_floor(link: Link, probability: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """c_G(θ) ln T in the units of a replay's regret. It is a limit, so short runs can lie below.

    An aggregate gives a sample for each of its frames, so fewer attempts settle each rival.
    """
    bounds = lower_bounds(link, probability)
    scale = 0.0
    for term in bounds.graph:
        cost_s = 1.0 if link.clock == "slot" else link.airtime(term.rate)
        scale += term.value * cost_s / link.frames[term.rate]
    return scale * np.log(np.maximum(times_s / link.airtime(bounds.best), 1))


def _success_needed(link: Link, rate: int, goodput_mbps: float) -> float:
    from scipy.optimize import brentq

    return brentq(lambda success: link.goodput(rate, success) - goodput_mbps, 0, 1, xtol=1e-15)
