"""Decisions per second on one core: a policy's own runs, without the Oracle's beside them."""

from collections.abc import Iterator
from functools import cache

import orsbench
from benchmarks import ns3
from benchmarks.bandits import kl_ucb_decisions_per_s
from benchmarks.measure import Line, best_seconds
from orsbench.engine.channel import Channel
from orsbench.engine.run import run_seeds
from orsbench.engine.settings import Settings
from orsbench.policies.registry import BUILT_IN
from orsbench.policies.spec import resolve_policies
from orsbench.trace.scenarios import STATIONARY, scenario, snr_trace
from orsbench.wifi.rates import mcs_rates

_AIRTIME = Settings(duration_s=300.0)
_SLOTS = Settings(clock="slot", slots=1_000_000)


class Step(orsbench.Policy):
    """A user's plain Python policy."""

    def __init__(self, link, rng):
        self.top = len(link.rates) - 1
        self.rate = 0

    def select(self, now, retry):
        return self.rate

    def update(self, now, rate, sent, acked):
        self.rate = min(max(rate + (1 if acked == sent else -1), 0), self.top)


def against_smpybandits() -> Iterator[Line]:
    peer = kl_ucb_decisions_per_s()
    yield _line("ors, slots", "ors", scenario("gradual"), _SLOTS, ("SMPyBandits", peer), 5000)


def against_ns3() -> Iterator[Line]:
    peer = "ns-3", _ns3_attempts_per_s()
    for name in STATIONARY:
        yield _line(f"sw-g-ors, {name}", "sw-g-ors", scenario(name), _AIRTIME, peer, 1000)
    for name in BUILT_IN:
        if name != "sw-g-ors":
            policy = "fixed:rate=18" if name == "fixed" else name
            yield _line(name, policy, scenario("drift"), _AIRTIME, peer, 100)
    yield _line("plain Python", Step, scenario("drift"), _AIRTIME, peer, 20)


def many_rates() -> Iterator[Line]:
    many, few = mcs_rates("he", (1, 2, 3), (20, 40, 80), (800, 1600)), mcs_rates("he", (1,), (20,))
    # At these SNRs the best rate is inside each set, so both have neighbours to weigh.
    traces = snr_trace("many", many, [28.0], None, ""), snr_trace("few", few[:8], [18.0], None, "")
    many_ns, few_ns = (1e9 / _decisions_per_s("sw-g-ors", trace, _AIRTIME) for trace in traces)
    work, peer = f"sw-g-ors, {len(many)} rates", f"8 rates {few_ns:.0f} ns"
    yield Line(work, f"{many_ns:.0f} ns", peer, many_ns / few_ns, 3, at_most=True)


def _line(
    work: str,
    policy: str | type,
    trace: orsbench.Trace,
    settings: Settings,
    peer: tuple[str, float],
    target: float,
) -> Line:
    ours = _decisions_per_s(policy, trace, settings)
    floor = _decisions_per_s("fixed:rate=18", trace, settings)
    speeds = f"{ours / 1e6:.1f} M/s", f"{peer[0]} {peer[1]:,.0f}/s"
    return Line(work, *speeds, ours / peer[1], target, times_fixed=floor / ours)


def _decisions_per_s(policy: str | type, trace: orsbench.Trace, settings: Settings) -> float:
    channel, (spec,) = Channel(trace, settings), resolve_policies([policy])
    decisions = run_seeds(channel, spec, range(2)).decisions  # compiles
    return decisions / best_seconds(lambda: run_seeds(channel, spec, range(2)), repeats=5)


@cache
def _ns3_attempts_per_s() -> float:
    attempts = ns3.simulate(seconds=10).attempts
    return attempts / best_seconds(lambda: ns3.simulate(seconds=10))
