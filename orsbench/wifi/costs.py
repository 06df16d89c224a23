"""What attempts cost a link under its conditions, before anyone else takes a turn."""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from orsbench.wifi import aggregates, airtime
from orsbench.wifi.conditions import DEFAULT_PAYLOAD_BYTES, Conditions
from orsbench.wifi.rates import Rate

# Tables over the chance of success are finest near 1, where the first losses stall the window.
GRID_STEPS = 32
_GRID_SUCCESS = np.maximum(1 - (np.arange(GRID_STEPS + 2) / GRID_STEPS) ** 2, 0)


class LongRun(NamedTuple):
    """Means over the attempts of a sender that stays on one rate, for `on_grid` to read."""

    sent_mbit: np.ndarray
    own_s: np.ndarray
    backoff_s: np.ndarray  # the part of `own_s` in which others count down too


class AttemptCosts:
    """Arrays are indexed by rate, but `backoff_s` by the failures in a row.

    `exchange_s` has a column for a full attempt and one for a single frame. `frame_s` is what an
    aggregate saves with each frame less, and `request_s` what a lost one costs afterwards.
    """

    def __init__(
        self, rates: Sequence[Rate], conditions: Conditions, clock: str, slot_s: float
    ) -> None:
        self.payload_bytes = payload_bytes = conditions.payload_bytes or DEFAULT_PAYLOAD_BYTES
        self.max_tries = conditions.retry_limit or airtime.MAX_TRIES
        self.burst = conditions.burst or 0.0
        self.window_frames = conditions.window_frames or 0
        limits = (
            min(conditions.aggregate_frames or 1, self.window_frames or 1 << 30),
            conditions.aggregate_bytes or inf,
            1e6 * (conditions.aggregate_s or inf),
        )
        self.frames = np.array([airtime.frames_that_fit(r, payload_bytes, *limits) for r in rates])
        aggregated = self.frames.max() > 1
        self.asks_again = bool(conditions.block_ack_requests and aggregated)
        self.windowed = bool(aggregated and self.window_frames)
        self.need_tables = self.asks_again or self.windowed or bool(self.burst and aggregated)
        self.need_tables |= self.max_tries != airtime.MAX_TRIES

        sizes = np.column_stack([self.frames, np.ones_like(self.frames)])
        mbps = np.array([rate.mbps for rate in rates])
        self.frame_mbit = np.full(len(rates), 8e-6 * payload_bytes)
        self.backoff_s = np.zeros(max(self.max_tries, airtime.MAX_TRIES) + 1)
        self.frame_s, self.request_s = np.zeros((2, len(rates)))
        if clock == "airtime":
            self._time_on_air(rates, sizes, conditions)
        elif clock == "packet":
            self.exchange_s = sizes * (self.frame_mbit / mbps)[:, None]
        else:
            self.exchange_s = np.full(sizes.shape, slot_s)
            self.frame_mbit = mbps * slot_s / self.frames

    def _time_on_air(self, rates: Sequence[Rate], sizes: np.ndarray, given: Conditions) -> None:
        waits = airtime.contention(rates)._replace(cw_max=given.cw_max or airtime.CW_MAX)
        self.backoff_s[:] = [1e-6 * waits.mean_backoff_us(n) for n in range(len(self.backoff_s))]
        self.exchange_s = 1e-6 * np.array(
            [
                [airtime.exchange_us(rate, self.payload_bytes, int(n), waits) for n in pair]
                for rate, pair in zip(rates, sizes, strict=True)
            ]
        )
        if given.rts:
            self.exchange_s += given.protection_s or 1e-6 * airtime.usual_protection_us(rates)
        self.frame_s = -np.diff(self.exchange_s)[:, 0] / np.maximum(self.frames - 1, 1)
        self.request_s = 1e-6 * np.array(
            [airtime.request_us(r, int(n), waits) for r, n in zip(rates, self.frames, strict=True)]
        )

    @cached_property
    def long_run(self) -> LongRun:
        frames = self.frames[:, None]
        sent = frames * np.ones_like(_GRID_SUCCESS)
        sizes = self.frames.tolist()
        by_size = {n: aggregates.all_lost_chance(n, _GRID_SUCCESS, self.burst) for n in set(sizes)}
        failure = np.array([by_size[n] for n in sizes])
        if self.windowed:
            window = self.burst, self.window_frames
            sent, lost = aggregates.through_window(self.frames, _GRID_SUCCESS, *window)
            failure = np.maximum(failure, lost * (sent < frames))  # short ones are lost more often
        # Attempts that follow j failures occur in proportion to failure ** j.
        stages = failure[:, :, None] ** np.arange(self.max_tries)
        backoff_s = stages @ self.backoff_s[: self.max_tries] / stages.sum(axis=2)
        exchange_s = self.exchange_s[:, :1] - (frames - sent) * self.frame_s[:, None]
        if self.asks_again:
            asking_s = self.backoff_s[0] + failure * self.backoff_s[1]
            backoff_s = np.where(frames > 1, asking_s, backoff_s)
            exchange_s += (frames > 1) * failure * self.request_s[:, None]
        return LongRun(sent * self.frame_mbit[:, None], exchange_s + backoff_s, backoff_s)


def on_grid(table: np.ndarray, rate: Any, success: Any) -> Any:
    """Reads one of the tables of `LongRun`, for numbers or for whole arrays."""
    place = GRID_STEPS * np.sqrt(np.minimum(np.maximum(1.0 - success, 0.0), 1.0))
    step = np.int64(place)
    return table[rate, step] + (place - step) * (table[rate, step + 1] - table[rate, step])
