"""The replay loop. The same function runs compiled, or as Python for a plain Python policy."""

from typing import Any

from orsbench.jit.kernel import kernel
from orsbench.policies.oracle import bin_end_s
from orsbench.wifi.aggregates import draw_successes

# Places in the loop's two state arrays.
NOW_S, DELIVERED_MBIT, EXPECTED_MBIT, INFERRED_S, OWED_S = range(TOTAL_COUNT := 5)
DECISIONS, RETRY, BACKOFF_STAGE, BIN_NUMBER = range(COUNTER_COUNT := 4)
# Others whom we keep waiting catch up later, but their queues hold only so much.
_MOST_OWED_S = 0.05


class BadRateError(Exception):
    """`select` returned something other than an index into the rates."""


@kernel
def advance(
    policy: Any,
    medium: Any,
    window: Any,
    until_s: float,
    uniforms: Any,
    totals: Any,
    counters: Any,
    seconds_by_rate: Any,
) -> int:
    """Make attempts until `until_s` or the end of `uniforms`, and return how many were made.

    Each attempt uses exactly one uniform number, so policies that share a seed share their luck.
    """
    now, delivered_mbit, owed_s = totals[NOW_S], totals[DELIVERED_MBIT], totals[OWED_S]
    expected_mbit, inferred_s = totals[EXPECTED_MBIT], totals[INFERRED_S]
    decisions, retry = counters[DECISIONS], counters[RETRY]
    stage, bin_number = counters[BACKOFF_STAGE], counters[BIN_NUMBER]
    probability, frames, frame_mbit = medium.probability, medium.frames, medium.frame_mbit
    bin_s, slot_s, shared, max_tries = medium.bin_s, medium.slot_s, medium.shared, medium.max_tries
    row, row_end_s = bin_number % len(probability), bin_end_s(bin_number, bin_s)
    made = 0
    for uniform in uniforms:
        if now >= until_s:
            break
        while now >= row_end_s:
            bin_number += 1
            row, row_end_s = bin_number % len(probability), bin_end_s(bin_number, bin_s)

        rate = policy.select(now, retry)
        if not 0 <= rate < len(frames):
            raise BadRateError(rate)
        sent = 1 if policy.single_frame else frames[rate]
        success, backoff_s = probability[row, rate], medium.backoff_s[stage]
        windowed = medium.windowed and frames[rate] > 1
        if windowed:
            sent = min(sent, window.room())
        if sent == 1:
            acked, attempt_s = int(uniform < success), medium.exchange_s[rate, 1]
        else:
            acked = draw_successes(uniform, sent, success, medium.contagion)
            attempt_s = medium.exchange_s[rate, 0] - (frames[rate] - sent) * medium.frame_s[rate]
        stage += 1
        if acked == 0 and sent > 1 and medium.asks_again:  # the answer resets the backoff
            attempt_s += medium.request_s[rate]
            backoff_s, stage = backoff_s + medium.backoff_s[stage], 0
        if windowed:
            window.settle(sent, acked, uniform)
        attempt_s += backoff_s
        if shared:
            owed_s = min(owed_s + medium.paced[row] * attempt_s, _MOST_OWED_S)
            deferred_s = min(owed_s, medium.most_per_backoff * backoff_s)
            owed_s -= deferred_s
            attempt_s += deferred_s + medium.greedy[row] * backoff_s

        made += 1
        # Slots are counted rather than added up, so that rounding never gains or loses one.
        now = (decisions + made) * slot_s if slot_s > 0.0 else now + attempt_s
        retry = 0 if acked > 0 or retry + 1 == max_tries else retry + 1
        stage = min(stage, retry)
        delivered_mbit += acked * frame_mbit[rate]
        expected_mbit += sent * success * frame_mbit[rate]
        seconds_by_rate[rate] += attempt_s
        if not medium.measured[row, rate]:
            inferred_s += attempt_s
        policy.update(now, rate, sent, acked)

    totals[NOW_S], totals[DELIVERED_MBIT], totals[OWED_S] = now, delivered_mbit, owed_s
    totals[EXPECTED_MBIT], totals[INFERRED_S] = expected_mbit, inferred_s
    counters[DECISIONS], counters[RETRY] = decisions + made, retry
    counters[BACKOFF_STAGE], counters[BIN_NUMBER] = stage, bin_number
    return made
