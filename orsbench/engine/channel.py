"""A trace made ready for replay under given settings."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from orsbench.engine.medium import Medium, shared_goodput_mbps
from orsbench.engine.settings import Settings
from orsbench.jit.kernel import kernel
from orsbench.jit.native import NativeObject
from orsbench.trace.trace import Recorded, Trace
from orsbench.wifi.conditions import DEFAULT_PAYLOAD_BYTES, Conditions, alone
from orsbench.wifi.link import DEFAULT_AGGREGATE_FRAMES, DEFAULT_SLOT_S, Link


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
        conditions = conditions_in_force(trace, settings)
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
        labels = tuple(rate.label for rate in trace.rates)
        first_row = self.medium.probability[0].copy()
        still = (self.link, first_row) if (trace.probability == first_row).all() else None
        identity = trace.name, trace.content_hash, trace.origin.link, trace.simulated
        as_recorded = settings.clock == "airtime" and self.duration_s == trace.duration_s
        as_recorded &= conditions == conditions_in_force(trace, Settings())
        link_facts = trace.recorded, conditions, as_recorded
        self.facts = TraceFacts(*identity, labels, self.duration_s, warnings, *link_facts, still)

    def goodput_mbps(self) -> np.ndarray:
        """The long-run throughput of each rate in each bin."""
        if self.medium.shared or self.costs.need_tables:
            return shared_goodput_mbps(self.medium, self.costs)
        table = np.empty_like(self.medium.probability)
        _goodput_table(self.native_link, self.medium.probability, table)
        return table


def conditions_in_force(trace: Trace, settings: Settings) -> Conditions:
    """From the options, else from the trace, else what is usual."""
    given = settings.given
    if trace.conditions is not None and settings.clock == "airtime":
        return trace.conditions.overridden_by(given).or_usual(trace.rates)
    paper = alone(DEFAULT_PAYLOAD_BYTES, DEFAULT_AGGREGATE_FRAMES)
    # Aggregates are now lost whole, so what that costs afterwards must count.
    return replace(paper.overridden_by(given), block_ack_requests=bool(given.burst))


@kernel
def _goodput_table(link: Any, probability: np.ndarray, goodput_mbps: np.ndarray) -> None:
    for row in range(probability.shape[0]):
        for rate in range(probability.shape[1]):
            goodput_mbps[row, rate] = link.goodput(rate, probability[row, rate])
