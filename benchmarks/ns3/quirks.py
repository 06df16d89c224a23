"""Our policies with the departures of ns-3's managers, to show what each departure accounts for."""

import orsbench
from benchmarks.ns3.channels import START_S
from orsbench.policies.amrr import Amrr
from orsbench.policies.onoe import Onoe

# ns-3 starts a station's timer when it associates, which is before the traffic starts.
_ASSOCIATED_S = 0.12
_HEAD_START_S = START_S - _ASSOCIATED_S


@orsbench.compiled
class EarlyAmrr(Amrr):
    def __init__(self, link, rng):
        super().__init__(link, rng)
        self.review_at_s -= _HEAD_START_S


@orsbench.compiled
class EarlyOnoe(Onoe):
    def __init__(self, link, rng):
        super().__init__(link, rng)
        self.review_at_s -= _HEAD_START_S
