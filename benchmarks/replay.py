"""Decisions per second on one core, beside ns-3's attempts per second."""

from collections.abc import Iterator
from functools import cache

import orsbench
from benchmarks import ns3
from benchmarks.measure import Line, best_seconds


@cache
def ns3_attempts_per_s() -> float:
    attempts = ns3.simulate(seconds=10).attempts
    return attempts / best_seconds(lambda: ns3.simulate(seconds=10), repeats=2)


def against_ns3() -> Iterator[Line]:
    peer = ns3_attempts_per_s()
    for scenario in ("steep", "gradual", "lossy"):
        decisions = orsbench.replay(scenario, "sw-g-ors").decisions[0]
        ours = decisions / best_seconds(lambda name=scenario: orsbench.replay(name, "sw-g-ors"))
        work = f"sw-g-ors on {scenario}"
        yield Line(work, f"{ours / 1e6:.1f} M/s", f"ns-3 {peer:,.0f}/s", ours / peer, 300)
