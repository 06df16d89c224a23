"""Tells whether each attempt succeeded, from the ACK after it and the sender's next frame.

The retry bit speaks of the attempt before, so an attempt stays open until the next frame of
its link and TID, and is then charged to its own rate. In order of strength:

1. The same frame is sent again: failure, even after an ACK, which the sender must have missed.
2. An ACK came straight after it: success.
3. The sender moves on below the retry limit: success, with an ACK that the sniffer missed.
4. The sender stops or moves on at the limit: failure if the sniffer seldom misses ACKs.

Anything else is unknown.
"""

import numpy as np

from orsbench.importers.capture import frames as fr
from orsbench.importers.capture.links import NO_LINK
from orsbench.importers.capture.rate_keys import can_aggregate
from orsbench.importers.capture.records import MAX_INTERFACES
from orsbench.jit.kernel import kernel

METHOD = "ACKs and retries in the capture"

FAILURE, SUCCESS, UNKNOWN, IN_AGGREGATE, TX_STATUS, NO_ACK_WANTED = range(6)
SKIP_REASONS = {
    UNKNOWN: "outcome cannot be told",
    IN_AGGREGATE: "aggregated frame (BlockAcks are not read)",
    TX_STATUS: "the sender's own status report (TX flags are not read)",
    NO_ACK_WANTED: "frame that asks for no ACK",
}

ATTEMPT = np.dtype(
    [("time_ns", np.int64), ("link", np.int32), ("rate_key", np.uint16), ("outcome", np.uint8)],
    align=True,
)
# What has been seen of each link.
EVIDENCE = np.dtype(
    [
        (name, np.int64)
        for name in (
            "frames",
            "retries",
            "retries_of_unheard_frames",
            "assumed_rates",
            "acks_heard",
            "acks_missed",
            "block_acks",
        )
    ]
)
# The open attempt of one link and TID; there is none while `tries` is 0.
_OPEN = np.dtype(
    [
        ("time_ns", np.int64),
        ("tries", np.int64),
        ("rate_key", np.uint16),
        ("sequence_control", np.uint16),
        ("flags", np.uint8),
        ("acked", np.bool_),
    ],
    align=True,
)
# The frame just before, on one interface, if an answer to it may still come.
_PREVIOUS = np.dtype(
    [("sender", np.int64), ("link", np.int32), ("tid", np.uint8), ("waits", np.bool_)], align=True
)

_RETRY_LIMIT = 7  # the standard's default; hardware that tries longer is judged by rule 4
# The longest frame lasts 19 ms at 1 Mbit/s, and hosts stamp frames a few milliseconds late.
_ACK_WAIT_NS = 25_000_000
# After a longer jump in sequence numbers the sniffer was away, and may have missed retries.
_LONGEST_SEQUENCE_STEP = 64
_ACKS_HEARD_PER_MISS = 9


class OutcomeTracker:
    """Carries open attempts from chunk to chunk."""

    def __init__(self, link_capacity: int) -> None:
        # Zeroed pages cost no memory until a link touches them.
        self.evidence = np.zeros(link_capacity, EVIDENCE)
        self._open = np.zeros((link_capacity, fr.NO_TID + 1), _OPEN)
        self._previous = np.zeros(MAX_INTERFACES, _PREVIOUS)
        self._end_ns = 0

    def follow(self, frames: np.ndarray, link_of: np.ndarray) -> np.ndarray:
        """The ATTEMPT rows that these frames settle."""
        attempts = np.empty(len(frames), ATTEMPT)
        count = _follow_frames(frames, link_of, self._open, self._previous, self.evidence, attempts)
        self._end_ns = frames["time_ns"][-1]
        return attempts[:count]

    def finish(self, link_count: int) -> np.ndarray:
        """The attempts that no later frame followed."""
        links, tids = np.nonzero(self._open["tries"][:link_count])
        last = self._open[links, tids]
        attempts = np.empty(len(last), ATTEMPT)
        attempts["time_ns"], attempts["rate_key"] = last["time_ns"], last["rate_key"]
        attempts["link"] = links
        for row, (attempt, link, tid) in enumerate(zip(last, links, tids, strict=True)):
            gave_up = (
                attempt["tries"] >= _RETRY_LIMIT
                and self._end_ns - attempt["time_ns"] > _ACK_WAIT_NS
            )
            outcome = _judge(attempt, int(tid), False, False, gave_up, self.evidence[link])
            attempts["outcome"][row] = outcome
        return attempts


@kernel
def _follow_frames(
    frames: np.ndarray,
    link_of: np.ndarray,
    open_attempts: np.ndarray,
    previous_by_interface: np.ndarray,
    evidence: np.ndarray,
    attempts: np.ndarray,
) -> int:
    count = 0
    for index in range(len(frames)):
        frame, link = frames[index], link_of[index]
        previous = previous_by_interface[frame["interface"]]
        if frame["kind"] == fr.DATA:
            attempt = open_attempts[link, frame["tid"]]
            if attempt["tries"]:
                settled = attempts[count]
                settled["time_ns"], settled["rate_key"] = attempt["time_ns"], attempt["rate_key"]
                settled["link"] = link
                settled["outcome"] = _judge_by_next(attempt, frame, evidence[link])
                count += 1
            _reopen(attempt, frame, evidence[link])
            previous["sender"], previous["link"] = frame["sender"], link
            previous["tid"] = frame["tid"]
        elif previous["waits"] and frame["receiver"] == previous["sender"]:
            attempt = open_attempts[previous["link"], previous["tid"]]
            if frame["kind"] == fr.ACK:
                attempt["acked"] = abs(frame["time_ns"] - attempt["time_ns"]) <= _ACK_WAIT_NS
            elif frame["kind"] == fr.BLOCK_ACK and link == previous["link"]:
                attempt["flags"] |= fr.AGGREGATED
        if frame["kind"] == fr.BLOCK_ACK and link != NO_LINK:
            evidence[link]["block_acks"] += 1
        previous["waits"] = frame["kind"] == fr.DATA
    return count


def _repeats(frame: np.void, attempt: np.void) -> bool:
    same_number = frame["sequence_control"] == attempt["sequence_control"]
    return attempt["tries"] > 0 and same_number and frame["flags"] & fr.RETRY != 0


def _reopen(attempt: np.void, frame: np.void, evidence: np.void) -> None:
    evidence["frames"] += 1
    evidence["retries"] += frame["flags"] & fr.RETRY != 0
    evidence["assumed_rates"] += frame["flags"] & fr.RATE_ASSUMED != 0
    if _repeats(frame, attempt):
        attempt["tries"] += 1
    elif frame["flags"] & fr.RETRY:
        attempt["tries"] = 2
        # In aggregates a retry rarely follows its own first try.
        evidence["retries_of_unheard_frames"] += not can_aggregate(frame["rate_key"])
    else:
        attempt["tries"] = 1
    attempt["time_ns"], attempt["rate_key"] = frame["time_ns"], frame["rate_key"]
    attempt["sequence_control"], attempt["flags"] = frame["sequence_control"], frame["flags"]
    attempt["acked"] = False


def _judge_by_next(attempt: np.void, frame: np.void, evidence: np.void) -> int:
    step = (np.int64(frame["sequence_control"]) - attempt["sequence_control"]) & 0xFFFF
    moved_on = bool(0 < step <= _LONGEST_SEQUENCE_STEP * 16)
    at_limit = attempt["tries"] >= _RETRY_LIMIT
    retried = _repeats(frame, attempt)
    return _judge(attempt, frame["tid"], retried, moved_on and not at_limit, at_limit, evidence)


def _judge(
    attempt: np.void, tid: int, retried: bool, moved_on: bool, gave_up: bool, evidence: np.void
) -> int:
    if attempt["flags"] & fr.TX_STATUS:
        return TX_STATUS
    if attempt["flags"] & fr.AGGREGATED:
        return IN_AGGREGATE
    if attempt["flags"] & fr.NO_ACK_WANTED:
        return NO_ACK_WANTED
    if retried:
        return FAILURE
    if attempt["acked"]:
        evidence["acks_heard"] += 1
        return SUCCESS
    # Some drivers do not mark aggregates, inside which moving on proves nothing.
    if evidence["block_acks"] and tid != fr.NO_TID and can_aggregate(attempt["rate_key"]):
        return IN_AGGREGATE
    if moved_on:
        evidence["acks_missed"] += 1
        return SUCCESS
    hears_acks = evidence["acks_heard"] > _ACKS_HEARD_PER_MISS * evidence["acks_missed"]
    return FAILURE if gave_up and hears_acks else UNKNOWN
