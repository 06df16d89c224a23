"""The replay loop. The same function runs compiled, or as Python for a plain Python policy."""

from typing import Any

from orsbench.jit.kernel import kernel
from orsbench.policies.oracle import bin_end_s
from orsbench.wifi.link import whole_power

# Places in the loop's two state arrays.
NOW_S, DELIVERED_MBIT, EXPECTED_MBIT, INFERRED_S = range(4)
DECISIONS, RETRY, BIN_NUMBER = range(3)


class BadRateError(Exception):
    """`select` returned something other than an index into the rates."""


@kernel
def advance(
    policy: Any,
    until_s: float,
    uniforms: Any,
    totals: Any,
    counters: Any,
    seconds_by_rate: Any,
    probability: Any,
    measured: Any,
    bin_s: float,
    slot_s: float,
    frames: Any,
    frame_mbit: Any,
    exchange_s: Any,
    backoff_s: Any,
) -> int:
    """Make attempts until `until_s` or the end of `uniforms`, and return how many were made.

    Each attempt uses exactly one uniform number, so policies that share a seed share their luck.
    """
    now, delivered_mbit = totals[NOW_S], totals[DELIVERED_MBIT]
    expected_mbit, inferred_s = totals[EXPECTED_MBIT], totals[INFERRED_S]
    decisions, retry, bin_number = counters[DECISIONS], counters[RETRY], counters[BIN_NUMBER]
    rate_count, max_tries = len(frames), len(backoff_s)
    row, row_end_s = bin_number % len(probability), bin_end_s(bin_number, bin_s)
    made = 0
    for uniform in uniforms:
        if now >= until_s:
            break
        while now >= row_end_s:
            bin_number += 1
            row, row_end_s = bin_number % len(probability), bin_end_s(bin_number, bin_s)

        rate = policy.select(now, retry)
        if not 0 <= rate < rate_count:
            raise BadRateError(rate)
        sent = 1 if policy.single_frame else frames[rate]
        success = probability[row, rate]
        acked = int(uniform < success) if sent == 1 else draw_successes(uniform, sent, success)
        attempt_s = exchange_s[rate, 1 if sent == 1 else 0] + backoff_s[retry]

        made += 1
        # Slots are counted rather than added up, so that rounding never gains or loses one.
        now = (decisions + made) * slot_s if slot_s > 0.0 else now + attempt_s
        retry = 0 if acked > 0 or retry + 1 == max_tries else retry + 1
        delivered_mbit += acked * frame_mbit[rate]
        expected_mbit += sent * success * frame_mbit[rate]
        seconds_by_rate[rate] += attempt_s
        if not measured[row, rate]:
            inferred_s += attempt_s
        policy.update(now, rate, sent, acked)

    totals[NOW_S], totals[DELIVERED_MBIT] = now, delivered_mbit
    totals[EXPECTED_MBIT], totals[INFERRED_S] = expected_mbit, inferred_s
    counters[DECISIONS], counters[RETRY], counters[BIN_NUMBER] = decisions + made, retry, bin_number
    return made


def draw_successes(uniform: float, sent: int, success: float) -> int:
    """A binomial draw by inversion. A smaller `uniform` never gives fewer successes."""
    count_losses = success > 0.5  # walk through the rarer outcome, which takes fewer steps
    rare = 1.0 - success if count_losses else success
    left = uniform if count_losses else 1.0 - uniform
    odds = rare / (1.0 - rare)
    mass = whole_power(1.0 - rare, sent)
    count = 0
    while left > mass and count < sent:
        left -= mass
        mass *= odds * (sent - count) / (count + 1)
        count += 1
    return sent - count if count_losses else count
