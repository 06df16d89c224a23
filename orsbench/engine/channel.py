"""A trace made ready for replay under given settings."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orsbench.engine.settings import Settings
from orsbench.jit.kernel import kernel
from orsbench.jit.native import NativeObject
from orsbench.trace.trace import Trace
from orsbench.wifi.link import DEFAULT_SLOT_S, Link


@dataclass(frozen=True)
class TraceFacts:
    """What a report needs to know of a trace once its tables are gone.

    `still` holds the link and probabilities of a channel that never changes.
    """

    name: str
    content_hash: str
    link: str
    simulated: bool
    rate_labels: tuple[str, ...]
    duration_s: float
    warnings: tuple[str, ...]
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
        self.link = Link(
            trace.rates,
            clock=settings.clock,
            payload_bytes=settings.payload_bytes,
            aggregate_frames=settings.aggregate_frames,
            slot_s=self.slot_s,
            edges=trace.edges,
        )
        self.native_link = NativeObject(self.link)
        self.probability = np.require(trace.probability, np.float64, ["C", "W"])
        self.measured = np.require(trace.measured, np.bool_, ["C", "W"])
        self.best_rates = self.goodput_mbps().argmax(axis=1)
        warnings = trace.origin.warnings
        if trace.bin_s is not None and self.duration_s > trace.duration_s:
            warnings += (f"it lasts {trace.duration_s:g} s, so it repeats to fill --duration.",)
        labels = tuple(rate.label for rate in trace.rates)
        first_row = self.probability[0].copy()
        still = (self.link, first_row) if (self.probability == first_row).all() else None
        identity = trace.name, trace.content_hash, trace.origin.link, trace.simulated
        self.facts = TraceFacts(*identity, labels, self.duration_s, warnings, still)

    def goodput_mbps(self) -> np.ndarray:
        """The long-run throughput of each rate in each bin."""
        table = np.empty_like(self.probability)
        _goodput_table(self.native_link, self.probability, table)
        return table


@kernel
def _goodput_table(link: Any, probability: np.ndarray, goodput_mbps: np.ndarray) -> None:
    for row in range(probability.shape[0]):
        for rate in range(probability.shape[1]):
            goodput_mbps[row, rate] = link.goodput(rate, probability[row, rate])
