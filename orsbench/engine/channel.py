"""A trace made ready for replay under given settings."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orsbench.engine.medium import Medium, shared_goodput_mbps
from orsbench.engine.settings import Settings
from orsbench.jit.kernel import kernel
from orsbench.jit.native import NativeObject
from orsbench.trace.trace import Recorded, Trace
from orsbench.wifi.conditions import Conditions, in_force
from orsbench.wifi.link import DEFAULT_SLOT_S, Link

_NOTABLE_EXTRAPOLATION = 0.12


@dataclass(frozen=True)
class TraceFacts:
    """What a report needs to know of a trace once its tables are gone.

    `still` holds the link and probabilities of a channel that never changes.
    `as_recorded` is false if an option changed the link, its clock or its length.
    """

    name: str
    content_hash: str
    link: str
    simulated: bool
    rate_labels: tuple[str, ...]
    duration_s: float
    warnings: tuple[str, ...]
    recorded: Recorded
    conditions: Conditions = field(compare=False)
    as_recorded: bool
    still: tuple[Link, np.ndarray] | None = field(compare=False)


class Channel:
    """Everything that the runs on one trace share. Nothing here changes during a run."""

    def __init__(self, trace: Trace, settings: Settings) -> None:
        self.duration_s = settings.duration_s or trace.duration_s
        self.bin_s = trace.bin_s or math.inf
        self.slot_s = 0.0
        if settings.clock == "slot":
            slots = settings.slots or max(1, round(self.duration_s / DEFAULT_SLOT_S))
            self.slot_s = self.duration_s / slots
        own = trace.conditions if settings.clock == "airtime" else None
        conditions = in_force(own, trace.rates, settings.given)
        self.link = Link(
            trace.rates,
            clock=settings.clock,
            slot_s=self.slot_s,
            edges=trace.edges,
            conditions=conditions,
        )
        self.costs = self.link._costs
        self.medium = Medium(trace, self.costs, conditions, self.slot_s)
        self.native_link, self.native_medium = NativeObject(self.link), NativeObject(self.medium)
        self.best_rates = self.goodput_mbps().argmax(axis=1)
        warnings = trace.origin.warnings
        if trace.bin_s is not None and self.duration_s > trace.duration_s:
            warnings += (f"it lasts {trace.duration_s:g} s, so it repeats to fill --duration.",)
        if conditions.greedy_share:
            warnings += _extrapolation(
                conditions, self.medium.busy_share(self.costs, self.best_rates)
            )
        labels = tuple(rate.label for rate in trace.rates)
        first_row = self.medium.probability[0].copy()
        still = (self.link, first_row) if (trace.probability == first_row).all() else None
        identity = trace.name, trace.content_hash, trace.origin.link, trace.simulated
        as_recorded = settings.clock == "airtime" and self.duration_s == trace.duration_s
        as_recorded &= conditions == in_force(own, trace.rates)
        link_facts = trace.recorded, conditions, as_recorded
        self.facts = TraceFacts(*identity, labels, self.duration_s, warnings, *link_facts, still)

    def goodput_mbps(self) -> np.ndarray:
        """The long-run throughput of each rate in each bin."""
        if not self.medium.alone:
            return shared_goodput_mbps(self.medium, self.costs)
        table = np.empty_like(self.medium.probability)
        _goodput_table(self.native_link, self.medium.probability, table)
        return table


def _extrapolation(conditions: Conditions, busy_share: float) -> tuple[str, ...]:
    recorded_share = conditions.busy_share or 0.0
    if abs((1 - busy_share) / (1 - recorded_share) - 1) < _NOTABLE_EXTRAPOLATION:
        return ()
    return (
        f"neighbours that never ran out of frames took {recorded_share:.0%} of the time, and are "
        f"assumed to take {busy_share:.0%} beside the best rate. Results may be a third or more "
        "off; capture while the link's own controller runs, or set --busy.",
    )


@kernel
def _goodput_table(link: Any, probability: np.ndarray, goodput_mbps: np.ndarray) -> None:
    for row in range(probability.shape[0]):
        for rate in range(probability.shape[1]):
            goodput_mbps[row, rate] = link.goodput(rate, probability[row, rate])
