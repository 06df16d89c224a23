"""Which rates each policy was designed for. It runs on the others too, and the output says so."""

from collections.abc import Sequence
from typing import NamedTuple

from orsbench.wifi.rates import MCS_PHYS, Rate


class Scope(NamedTuple):
    """A policy's `_scope`. A policy without one was designed for any rates."""

    standards: str
    phys: tuple[str, ...]


BEFORE_MIMO = Scope("802.11a/b/g", ("dsss", "ofdm", "custom"))
UP_TO_AC = Scope("802.11a to ac", (*BEFORE_MIMO.phys, "ht", "vht"))
AGGREGATES = Scope("aggregates", tuple(MCS_PHYS))


def stretched_from(cls: type, rates: Sequence[Rate]) -> str:
    """What the policy was designed for, if some of `rates` lie outside that, or else nothing."""
    scope = getattr(cls, "_scope", None)
    if isinstance(scope, Scope) and any(rate.phy not in scope.phys for rate in rates):
        return scope.standards
    return ""
