"""How long frames, acknowledgements and the waits between them last. Times are in µs."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from orsbench.wifi.rates import MCS_PHYS, Rate, legacy_rate

MAX_PPDU_US = 5484
MAX_TRIES = 7
_CW_MAX = 1023
_MAC_OVERHEAD_BYTES = 36  # LLC 8, header 24, FCS 4
_QOS_BYTES = 2
_DELIMITER_BYTES = 4
_ACK_BYTES = 14
_BLOCK_ACK_BYTES_BY_FRAMES = {64: 32, 256: 56, 1024: 152}
_TRAINING_FIELDS_BY_STREAMS = (0, 1, 2, 4, 4, 6, 6, 8, 8)
# PHY -> (fixed part of the preamble, each training field)
_PREAMBLE_US = {"ht": (32, 4), "vht": (36, 4), "he": (36, 8), "eht": (44, 8)}
# PHY -> the most (frames, bytes) in an aggregate
_AGGREGATE_LIMITS = {
    "ht": (64, 65_535),
    "vht": (64, 1_048_575),
    "he": (256, 6_500_631),
    "eht": (1024, 15_523_200),
}


class Contention(NamedTuple):
    """The waits of one link."""

    slot_us: int
    cw_min: int
    qos: bool

    def mean_backoff_us(self, failures: int) -> float:
        return self.slot_us * min(((self.cw_min + 1) << failures) - 1, _CW_MAX) / 2


def contention(rates: Sequence[Rate]) -> Contention:
    if all(rate.phy == "dsss" for rate in rates):
        return Contention(slot_us=20, cw_min=31, qos=False)
    return Contention(slot_us=9, cw_min=15, qos=any(rate.phy in MCS_PHYS for rate in rates))


def ppdu_us(rate: Rate, length_bytes: int) -> float:
    """One transmission, preamble included. 802.11b uses the long preamble."""
    if rate.phy == "dsss":
        return 192 + ceil(8 * length_bytes / rate.mbps)
    if rate.phy == "custom":
        return 20 + 8 * length_bytes / rate.mbps
    fixed_us, training_us = _PREAMBLE_US.get(rate.phy, (20, 0))
    encoders = 2 if rate.phy == "ht" and rate.mbps > 300 else 1
    bits_per_symbol = round(rate.mbps * rate.symbol_ns / 1000)
    symbols = ceil((16 + 8 * length_bytes + 6 * encoders) / bits_per_symbol)
    preamble_us = fixed_us + training_us * _TRAINING_FIELDS_BY_STREAMS[rate.streams]
    return preamble_us + symbols * rate.symbol_ns / 1000


def frames_that_fit(rate: Rate, payload_bytes: int, wanted: int) -> int:
    """The size of an aggregate under the PHY's limits; 1 for PHYs that have none."""
    most_frames, most_bytes = _AGGREGATE_LIMITS.get(rate.phy, (1, 0))
    frames = min(wanted, most_frames, int(MAX_PPDU_US * rate.mbps / (8 * payload_bytes)) + 1)
    while frames > 1:
        length_bytes = _length_bytes(payload_bytes, frames, qos=True)
        if length_bytes <= most_bytes and ppdu_us(rate, length_bytes) <= MAX_PPDU_US:
            break
        frames -= 1
    return frames


def exchange_us(rate: Rate, payload_bytes: int, frames: int, waits: Contention) -> float:
    """One attempt without its backoff: DIFS or AIFS, the data, SIFS, and the ACK or BlockAck."""
    # At 2.4 GHz an OFDM frame's 6 µs extension makes up for the shorter SIFS, so the band
    # does not change the sum.
    sifs_us = 10 if rate.phy == "dsss" else 16
    idle_us = sifs_us + waits.slot_us * (3 if waits.qos else 2)
    reply_bytes = _ACK_BYTES
    if frames > 1:
        reply_bytes = next(size for n, size in _BLOCK_ACK_BYTES_BY_FRAMES.items() if frames <= n)
    data_us = ppdu_us(rate, _length_bytes(payload_bytes, frames, waits.qos))
    return idle_us + data_us + sifs_us + ppdu_us(_reply_rate(rate), reply_bytes)


def _length_bytes(payload_bytes: int, frames: int, qos: bool) -> int:
    frame_bytes = payload_bytes + _MAC_OVERHEAD_BYTES + _QOS_BYTES * qos
    if frames == 1:
        return frame_bytes
    padding_bytes = -frame_bytes % 4
    return frames * (_DELIMITER_BYTES + frame_bytes + padding_bytes) - padding_bytes


def _reply_rate(rate: Rate) -> Rate:
    """The fastest mandatory rate that is at least as robust as the data's."""
    if rate.phy == "dsss":
        return legacy_rate(min(rate.mbps, 2))
    if rate.mcs is None:
        return legacy_rate(24 if rate.mbps >= 24 else 12 if rate.mbps >= 12 else 6)
    return legacy_rate(24 if rate.mcs >= 3 else 12 if rate.mcs >= 1 else 6)
