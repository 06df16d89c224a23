"""Minstrel-HT's view of the rate table: ordered groups, and nominal durations."""

import math
from collections.abc import Sequence

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.parts.ladders import NO_RATE
from orsbench.wifi.airtime import ppdu_us
from orsbench.wifi.link import Link
from orsbench.wifi.rates import Rate, indices_by_mode, mcs_rate

_PHY_ORDER = ("ht", "dsss", "ofdm", "custom", "vht", "he", "eht")
_NOMINAL_BYTES, _NOMINAL_FRAMES = 1200, 16
_ACK_BITS = 112


@compiled
class Groups:
    """A group is a mode. `rates[group, :size[group]]` rise in speed, and `of` gives a rate's group.

    `duration_us` is that of a 1200-byte frame, and `overhead_us` that of each attempt.
    """

    def __init__(self, link: Link) -> None:
        ladders = indices_by_mode(link.rates)
        modes = sorted(
            ladders, key=lambda m: (_PHY_ORDER.index(m.phy), m.width_mhz, -m.guard_ns, m.streams)
        )
        self.size = np.array([len(ladders[mode]) for mode in modes])
        self.streams = np.array([mode.streams for mode in modes])
        self.rates = np.zeros((len(modes), self.size.max()), np.int64)
        self.of = np.zeros(len(link.rates), np.int64)
        for group, mode in enumerate(modes):
            self.rates[group, : self.size[group]] = ladders[mode]
            self.of[ladders[mode]] = group
        self.aggregates = np.array([rate.mcs is not None for rate in link.rates])
        self.duration_us = np.array([_duration_us(rate) for rate in link.rates])
        self.overhead_us = np.where(self.aggregates, 108.0, _legacy_overhead_us(link.rates))
        # Linux starts each ranking with MCS 0 at 20 MHz in every place, which keeps out all that do
        # worse. On a link without that rate, nothing is kept out.
        first = link.rates[0]
        lacks_it = first.phy in ("ht", "vht") and first != mcs_rate(first.phy, 0)
        self.rank_to_beat = NO_RATE if lacks_it else 0

    def slowest_under(self, group: int, duration_us: float) -> int:
        """The place in its group of the slowest rate that is quicker than this, or the size."""
        place = 0
        while (
            place < self.size[group] and self.duration_us[self.rates[group, place]] >= duration_us
        ):
            place += 1
        return place


def _duration_us(rate: Rate) -> float:
    if rate.mcs is not None:
        # Linux keeps 16 bits of a group's durations. The rounding decides which of two rates of one
        # speed counts as faster, and so which of them is probed.
        slowest = mcs_rate(rate.phy, 0, rate.streams, rate.width_mhz, rate.guard_ns)
        lost_bits = max(0, _share_of_aggregate_ns(slowest).bit_length() - 16)
        return (_share_of_aggregate_ns(rate) >> lost_bits << lost_bits) / 1000
    if rate.phy == "ofdm":
        return 36.0 + 4 * (96_342 // (40 * rate.mbps))
    return 10.0 + ppdu_us(rate, _NOMINAL_BYTES + 4)


def _share_of_aggregate_ns(rate: Rate) -> int:
    bits_per_symbol = round(rate.mbps * rate.symbol_ns / 1000)
    symbols = math.ceil(8 * _NOMINAL_BYTES * _NOMINAL_FRAMES / bits_per_symbol)
    return (symbols * rate.symbol_ns + 800 * (rate.guard_ns == 400)) // _NOMINAL_FRAMES


def _legacy_overhead_us(rates: Sequence[Rate]) -> float:
    """Linux charges every a/b/g rate one ACK at the lowest of them, where 802.11b comes first."""
    if dsss_mbps := [rate.mbps for rate in rates if rate.phy == "dsss"]:
        return 106.0 + math.ceil(_ACK_BITS / min(dsss_mbps))  # with the short preamble
    mbps = min((rate.mbps * rate.slowdown for rate in rates if rate.phy == "ofdm"), default=6)
    return 36.0 + 4 * math.ceil((_ACK_BITS + 22) / (4 * mbps))
