"""Each packet's radio and MAC headers, decoded into one row."""

import numpy as np

from orsbench.importers.capture import radiotap
from orsbench.importers.capture.integers import address, u8, u16
from orsbench.importers.capture.radiotap_rates import read_rate
from orsbench.importers.capture.records import Chunk
from orsbench.jit.kernel import kernel

RADIOTAP_LINK_TYPE = 127

# Kinds of frame. DATA is unicast and carries a payload.
(
    DATA,
    ACK,
    BLOCK_ACK,
    OTHER,
    GROUP_DATA,
    NULL_DATA,
    BAD_FCS,
    CUT_SHORT,
    MALFORMED,
    OTHER_LINK_TYPE,
) = range(10)
SKIP_REASONS = {
    GROUP_DATA: "group-addressed frame (whole file)",
    NULL_DATA: "null data frame (whole file)",
    BAD_FCS: "frame flagged as corrupt (whole file)",
    CUT_SHORT: "frame cut inside its headers (whole file)",
    MALFORMED: "malformed header (whole file)",
    OTHER_LINK_TYPE: "packet with no radiotap header (whole file)",
}

# Bits of `flags`.
RETRY, AGGREGATED, TX_STATUS, NO_ACK_WANTED, RATE_ASSUMED = (1 << bit for bit in range(5))
NO_TID = 16  # frames without QoS share one more sequence counter

# Beyond time, interface and kind, a row holds only what its kind of frame has.
FRAME = np.dtype(
    [
        ("time_ns", np.int64),
        ("sender", np.int64),
        ("receiver", np.int64),
        ("mac_at", np.int32),  # in the chunk
        ("body_at", np.int32),  # after any padding; may lie past the captured bytes
        ("rate_key", np.uint16),
        ("sequence_control", np.uint16),  # sequence number * 16 + fragment number
        ("interface", np.uint16),
        ("kind", np.uint8),
        ("flags", np.uint8),
        ("tid", np.uint8),
    ],
    align=True,
)

_DATA_TYPE = 2
_ACK_CONTROL, _BLOCK_ACK_CONTROL = 0xD4, 0x94
_NULL_BIT, _QOS_BIT, _FOUR_ADDRESSES, _RETRY_BIT, _HTC_BIT = 0x40, 0x80, 0x300, 0x800, 0x8000
_NO_ACK_POLICY, _BLOCK_ACK_POLICY = 1, 3
_ACK_BYTES, _TWO_ADDRESS_BYTES, _DATA_HEADER_BYTES = 10, 16, 24


def decode_frames(chunk: Chunk) -> np.ndarray:
    """A FRAME row for each record."""
    frames = np.zeros(len(chunk.records), FRAME)
    _decode_frames(chunk.data, chunk.records, frames, np.zeros(radiotap.FIELD_COUNT, np.int64))
    return frames


@kernel
def _decode_frames(
    data: np.ndarray, records: np.ndarray, frames: np.ndarray, field_at: np.ndarray
) -> None:
    for index in range(len(records)):
        record, frame = records[index], frames[index]
        frame["time_ns"] = record["time_ns"]
        frame["interface"] = record["interface"]
        if record["link_type"] == RADIOTAP_LINK_TYPE:
            start = record["at"] + 0  # widened, so that helpers compile for one integer type
            end = start + record["captured_bytes"]
            frame["kind"] = _decode_radiotap(data, start, end, frame, field_at)
        else:
            frame["kind"] = OTHER_LINK_TYPE


def _decode_radiotap(
    data: np.ndarray, start: int, end: int, frame: np.void, field_at: np.ndarray
) -> int:
    size = radiotap.header_bytes(data, start, end - start)
    if size == 0:
        return MALFORMED if end > start and u8(data, start) != 0 else CUT_SHORT
    found = radiotap.find_fields(data, start, size, field_at)
    if radiotap.has(found, radiotap.NO_PSDU):
        return OTHER
    radio_flags = u8(data, field_at[radiotap.FLAGS]) if radiotap.has(found, radiotap.FLAGS) else 0
    if radio_flags & radiotap.BAD_FCS:
        return BAD_FCS
    kind = _decode_mac(data, start + size, end, radio_flags & radiotap.PADDED != 0, frame)
    if kind == DATA:
        frame["rate_key"], assumed = read_rate(data, found, field_at)
        frame["flags"] |= (
            RATE_ASSUMED * assumed
            | AGGREGATED * radiotap.has(found, radiotap.AMPDU)
            | TX_STATUS * radiotap.has(found, radiotap.TX_FLAGS)
        )
    return kind


def _decode_mac(data: np.ndarray, at: int, end: int, padded: bool, frame: np.void) -> int:
    if at + _ACK_BYTES > end:
        return CUT_SHORT
    control = u16(data, at)
    if control & 0x03:  # a protocol version that does not exist
        return MALFORMED
    frame["mac_at"] = at
    frame["receiver"] = address(data, at + 4)
    if control & 0xFF == _ACK_CONTROL:
        return ACK
    is_block_ack = control & 0xFF == _BLOCK_ACK_CONTROL
    if not is_block_ack and control >> 2 & 3 != _DATA_TYPE:
        return OTHER
    if at + _TWO_ADDRESS_BYTES > end:
        return CUT_SHORT
    frame["sender"] = address(data, at + 10)
    if is_block_ack:
        frame["sender"] &= ~1  # control frames may use the group bit to signal bandwidth
        frame["body_at"] = at + _TWO_ADDRESS_BYTES
        return BLOCK_ACK
    if frame["receiver"] & 1:
        return GROUP_DATA
    if control & _NULL_BIT:
        return NULL_DATA
    if frame["sender"] & 1:
        return MALFORMED
    size = _DATA_HEADER_BYTES + (6 if control & _FOUR_ADDRESSES == _FOUR_ADDRESSES else 0)
    if at + size + (2 if control & _QOS_BIT else 0) > end:
        return CUT_SHORT
    frame["sequence_control"] = u16(data, at + 22)
    flags, tid = RETRY if control & _RETRY_BIT else 0, NO_TID
    if control & _QOS_BIT:
        tid, ack_policy = u8(data, at + size) & 15, u8(data, at + size) >> 5 & 3
        flags |= NO_ACK_WANTED * (ack_policy == _NO_ACK_POLICY)
        flags |= AGGREGATED * (ack_policy == _BLOCK_ACK_POLICY)
        size += 6 if control & _HTC_BIT else 2
    frame["flags"], frame["tid"] = flags, tid
    frame["body_at"] = at + size + (-size & 3 if padded else 0)
    return DATA
