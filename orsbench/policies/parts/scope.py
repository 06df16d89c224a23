"""Which rates each policy was designed for. It runs on the others too, and the output says so."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from orsbench.wifi.rates import MCS_PHYS, Rate


class Scope(NamedTuple):
    """A policy's `_scope`. A policy without one was designed for any rates."""

    standards: str
    phys: tuple[str, ...]
    widest_mhz: float = math.inf
    most_streams: float = math.inf

    def covers(self, rate: Rate) -> bool:
        fits = rate.width_mhz <= self.widest_mhz and rate.streams <= self.most_streams
        return fits and rate.phy in self.phys


BEFORE_MIMO = Scope("802.11a/b/g", ("dsss", "ofdm", "custom"))
UP_TO_AC = Scope("802.11a to ac (80 MHz, 4 streams)", (*BEFORE_MIMO.phys, "ht", "vht"), 80, 4)
AGGREGATES = Scope("aggregates", tuple(MCS_PHYS))


def stretched_from(cls: type, rates: Sequence[Rate]) -> str:
    """What the policy was designed for, if some of `rates` lie outside that, or else nothing."""
    scope = getattr(cls, "_scope", None)
    if isinstance(scope, Scope) and not all(map(scope.covers, rates)):
        return scope.standards
    return ""
