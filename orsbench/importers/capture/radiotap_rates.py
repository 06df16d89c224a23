"""The rate that a radiotap header reports.

Each function gives a rate key, and whether a setting that the header leaves out was assumed:
20 MHz, an 800 ns guard, one stream.
"""

import numpy as np

from orsbench.importers.capture import radiotap, rate_keys
from orsbench.importers.capture.integers import u8, u16
from orsbench.importers.capture.rate_keys import MHZ_20, MHZ_40, MHZ_80, MHZ_160, NS_400, NS_800

# Most VHT codes name a part of a wider channel; the frame's width is that of the part.
_VHT_WIDTHS = np.repeat(
    [MHZ_20, MHZ_40, MHZ_20, MHZ_80, MHZ_40, MHZ_20, MHZ_160, MHZ_80, MHZ_40, MHZ_20],
    [1, 1, 2, 1, 2, 4, 1, 2, 4, 8],
)
_HE_FIRST_MULTI_USER_FORMAT = 2
# Codes from 4 are resource units; those of 242 tones and up fill a whole channel.
_HE_26_TONES, _HE_242_TONES, _HE_1992_TONES = 4, 7, 10


def read_rate(data: np.ndarray, found: int, field_at: np.ndarray) -> tuple[int, bool]:
    if radiotap.has(found, radiotap.HE):
        return _he_rate(data, field_at[radiotap.HE])
    if radiotap.has(found, radiotap.VHT):
        return _vht_rate(data, field_at[radiotap.VHT])
    if radiotap.has(found, radiotap.MCS):
        return _ht_rate(data, field_at[radiotap.MCS])
    if radiotap.has(found, radiotap.RATE):
        return rate_keys.legacy_key(u8(data, field_at[radiotap.RATE])), False
    return rate_keys.MISSING, False


def _ht_rate(data: np.ndarray, at: int) -> tuple[int, bool]:
    known, flags, index = u8(data, at), u8(data, at + 1), u8(data, at + 2)
    width_known, mcs_known, guard_known = known & 0x01, known & 0x02, known & 0x04
    if not mcs_known:
        return rate_keys.MISSING, False
    if index >= 32:
        return rate_keys.UNDEFINED, False
    width = MHZ_40 if width_known and flags & 0x03 == 1 else MHZ_20
    guard = NS_400 if guard_known and flags & 0x04 else NS_800
    key = rate_keys.mcs_key(rate_keys.HT, index & 7, (index >> 3) + 1, width, guard)
    return key, not (width_known and guard_known)


def _vht_rate(data: np.ndarray, at: int) -> tuple[int, bool]:
    known, flags, width_code = u16(data, at), u8(data, at + 2), u8(data, at + 3) & 0x1F
    guard_known, width_known, group_known = known & 0x04, known & 0x40, known & 0x80
    if group_known and 0 < u8(data, at + 9) < 63:
        return rate_keys.MULTI_USER, False
    mcs, streams = u8(data, at + 4) >> 4, u8(data, at + 4) & 15  # spatial streams, even with STBC
    if streams == 0:
        return rate_keys.MISSING, False
    if width_known and width_code >= len(_VHT_WIDTHS):
        return rate_keys.UNDEFINED, False
    width = _VHT_WIDTHS[width_code] if width_known else MHZ_20
    guard = NS_400 if guard_known and flags & 0x04 else NS_800
    key = rate_keys.mcs_key(rate_keys.VHT, mcs, streams, width, guard)
    return key, not (width_known and guard_known)


def _he_rate(data: np.ndarray, at: int) -> tuple[int, bool]:
    known, coding, channel = u16(data, at), u16(data, at + 4), u16(data, at + 8)
    mcs_known, width_known, guard_known = known & 0x20, known & 0x4000, u16(data, at + 2) & 0x02
    dual_carrier, stbc = known & 0x40 and coding & 0x1000, known & 0x200 and coding & 0x8000
    if known & 0x03 >= _HE_FIRST_MULTI_USER_FORMAT:
        return rate_keys.MULTI_USER, False
    if not mcs_known:
        return rate_keys.MISSING, False
    width = channel & 15 if width_known else MHZ_20
    guard = NS_800 + (channel >> 4 & 3) if guard_known else NS_800
    if dual_carrier or _HE_26_TONES <= width < _HE_242_TONES:
        return rate_keys.PARTIAL_CHANNEL, False
    if width > _HE_1992_TONES or guard > rate_keys.NS_3200:
        return rate_keys.UNDEFINED, False
    if width >= _HE_242_TONES:
        width -= _HE_242_TONES
    space_time_streams = u16(data, at + 10) & 15
    streams = max(space_time_streams >> 1 if stbc else space_time_streams, 1)
    key = rate_keys.mcs_key(rate_keys.HE, coding >> 8 & 15, streams, width, guard)
    return key, not (width_known and guard_known and space_time_streams)
