"""The inverse of `Link.goodput`."""

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.wifi.link import Link, goodput_table

_STEPS = 64


@compiled
class BreakEven:
    """Interpolates, which is exact on the paper's clocks, where goodput is linear."""

    def __init__(self, link: Link) -> None:
        success = np.linspace(0, 1, 4 * _STEPS + 1)
        goodput_mbps = goodput_table(link, success)
        self.lossless_mbps = goodput_mbps[:, -1].copy()
        shares = np.linspace(0, 1, _STEPS + 1)
        self.table = np.array([np.interp(shares * row[-1], row, success) for row in goodput_mbps])

    def success(self, rate: int, mbps: float) -> float:
        """The success that a rate needs in order to deliver `mbps`, or 1 if none would do."""
        position = mbps / self.lossless_mbps[rate] * _STEPS
        if position >= _STEPS:
            return 1.0
        step = int(position)
        below = self.table[rate, step]
        return below + (position - step) * (self.table[rate, step + 1] - below)
