"""A rate as a 16-bit number, which is how compiled code carries it.

From the top: PHY (3 bits), width (3), guard (2), streams (4), MCS (4). A legacy key holds its
speed in the low byte. Keys say what the header said; `rate_of` judges whether that is a rate.
"""

from orsbench.errors import OrsbenchError
from orsbench.wifi.rates import Rate, legacy_rate, mcs_rate

KEY_COUNT = 1 << 16
# Keys that stand for no rate.
MISSING, UNDEFINED, MULTI_USER, PARTIAL_CHANNEL = range(4)
_SKIP_REASONS = {
    MISSING: "no rate in the radio header",
    UNDEFINED: "rate that 802.11 does not define",
    MULTI_USER: "multi-user transmission",
    PARTIAL_CHANNEL: "HE rate with dual carriers or part of a channel",
}
LEGACY, HT, VHT, HE = range(1, 5)
_PHY_NAMES = {HT: "ht", VHT: "vht", HE: "he"}
# Widths and guards count doublings of the smallest.
MHZ_20, MHZ_40, MHZ_80, MHZ_160 = range(4)
NS_400, NS_800, NS_1600, NS_3200 = range(4)


def legacy_key(half_mbps: int) -> int:
    return LEGACY << 13 | half_mbps if half_mbps else MISSING


def mcs_key(phy: int, mcs: int, streams: int, width: int, guard: int) -> int:
    return phy << 13 | width << 10 | guard << 8 | streams << 4 | mcs


def can_aggregate(key: int) -> bool:
    return key >> 13 > LEGACY


def rate_of(key: int) -> Rate | str:
    """The rate, or else the reason for skipping frames with this key."""
    if key in _SKIP_REASONS:
        return _SKIP_REASONS[key]
    try:
        if key >> 13 == LEGACY:
            return legacy_rate((key & 0xFF) / 2)
        width_mhz, guard_ns = 20 << (key >> 10 & 7), 400 << (key >> 8 & 3)
        return mcs_rate(_PHY_NAMES[key >> 13], key & 15, key >> 4 & 15, width_mhz, guard_ns)
    except OrsbenchError:
        return _SKIP_REASONS[UNDEFINED]
