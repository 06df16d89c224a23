"""Drives a policy one call at a time, as plain Python or as machine code."""

import numpy as np

from orsbench import Link
from orsbench.jit.kernel import kernel
from orsbench.jit.native import NativeObject
from orsbench.policies.loading.spec import resolve_policies
from orsbench.wifi.rates import OFDM_MBPS, legacy_rate, mcs_rates

A_RATES = [legacy_rate(mbps) for mbps in OFDM_MBPS]
MIMO_RATES = mcs_rates("ht", (1, 2), (40,))


def build(spec, link, seed=0):
    (resolved,) = resolve_policies([spec])
    return resolved.cls(link, np.random.default_rng(seed), **resolved.arguments)


@kernel
def _select_or_update(policy, now, retry, rate, sent, acked):
    if rate < 0:
        return policy.select(now, retry)
    policy.update(now, rate, sent, acked)
    return rate


class Compiled:
    def __init__(self, policy):
        self.native = NativeObject(policy)

    def select(self, now, retry):
        return _select_or_update(self.native, now, retry, -1, 0, 0)

    def update(self, now, rate, sent, acked):
        _select_or_update(self.native, now, 0, rate, sent, acked)


class Script:
    """Feeds a plain Python policy chosen outcomes, keeping time and retries as the replay does."""

    def __init__(self, spec, rates=A_RATES, seed=0, **link_options):
        self.link = Link(rates, **link_options)
        self.policy = build(spec, self.link, seed)
        self.now = 0.0
        self.retry = 0

    def attempt(self, success):
        """`success` is the share of frames that arrive, or a function from the rate to that."""
        rate = int(self.policy.select(self.now, self.retry))
        single = self.policy.single_frame
        sent = 1 if single else int(self.link.frames[rate])
        acked = round(sent * (success(rate) if callable(success) else success))
        self.now += float(self.link.airtime(rate, self.retry, single))
        self.retry = 0 if acked else (self.retry + 1) % self.link.max_tries
        self.policy.update(self.now, rate, sent, acked)
        return rate

    def run(self, success, attempts):
        return [self.attempt(success) for _ in range(attempts)]

    def run_until(self, success, seconds):
        rates = []
        while self.now < seconds:
            rates.append(self.attempt(success))
        return rates
