"""Learns how far the frames of an aggregate share their fate, and so what one is worth."""

import numpy as np

from orsbench.jit.marker import compiled

_REMEMBERED_LOSSES = 50


@compiled
class Clustering:
    """How often two frames differ in fate: `within` an aggregate, and `between` two at one rate.

    One less their ratio is the correlation. It starts at a half.
    """

    def __init__(self, rate_count: int) -> None:
        self.within, self.between = 0.5, 1.0
        self.last_share = np.full(rate_count, -1.0)
        self.last_within = np.zeros(rate_count)

    def draws(self, frames: int) -> float:
        """The independent draws that an aggregate is worth, by Kish's design effect."""
        return frames / (1.0 + (frames - 1) * max(0.0, 1.0 - self.within / self.between))

    def observe(self, rate: int, sent: int, acked: int) -> None:
        share, last = acked / sent, self.last_share[rate]
        within = share * (sent - acked) / (sent - 1)
        if last >= 0:
            between = share * (1.0 - last) + last * (1.0 - share)
            kept = 1.0 - between / _REMEMBERED_LOSSES
            self.between = kept * self.between + between
            self.within = kept * self.within + within + self.last_within[rate]
        self.last_share[rate], self.last_within[rate] = share, within
