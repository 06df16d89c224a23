"""Ranks policies over many traces. Differences are paired by seed, so a tie reads as a tie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orsbench.engine.intervals import half_width
from orsbench.engine.results import Result


class Gap(NamedTuple):
    """How far a policy is behind another, and the half-width of that gap's 95% interval."""

    behind: float
    half_width: float | None

    @property
    def tied(self) -> bool:
        return self.behind <= (self.half_width or 0.0)


class Standing(NamedTuple):
    """Shares are of the Oracle's throughput, and `gap` is to the leader. The Oracle has no rank."""

    rank: int | None
    policy: str
    mean_share: float
    gap: Gap
    worst_share: float
    worst_trace: str
    best_on: int


def gaps_to_best(results: Sequence[Result]) -> list[Gap]:
    """In Mbit/s, for the results on one trace. The Oracle does not compete."""
    rivals = [result for result in results if not result.is_oracle] or results
    best = max(rivals, key=lambda result: result.throughput_mbps.mean())
    return [_gap(best.throughput_mbps, result.throughput_mbps) for result in results]


def rank_policies(groups: Sequence[Sequence[Result]]) -> list[Standing]:
    """`groups` has the results of each trace. Live traces count equally, and dead ones not at all.

    A policy shares the rank of the first one that it cannot be told from.
    """
    live = [group for group in groups if group[0].oracle_share is not None]
    if not live:
        return []
    # Indexed by trace, policy and seed.
    shares = np.array([[r.throughput_mbps / r.oracle_mbps.mean() for r in group] for group in live])
    by_seed, by_trace = shares.mean(axis=0), shares.mean(axis=2)
    best_on = np.sum([[gap.tied for gap in gaps_to_best(group)] for group in live], axis=0)
    order = np.argsort(-by_seed.mean(axis=1), kind="stable").tolist()
    rivals = [policy for policy in order if not live[0][policy].is_oracle]
    ranks: dict[int, int] = {}
    head = leader = (rivals or order)[0]
    for place, policy in enumerate(rivals, 1):
        if not _gap(by_seed[head], by_seed[policy]).tied:
            head = policy
        ranks[policy] = ranks.get(head, place)
    return [
        Standing(
            ranks.get(policy),
            live[0][policy].policy,
            float(by_seed[policy].mean()),
            _gap(by_seed[leader], by_seed[policy]),
            float(by_trace[:, policy].min()),
            live[by_trace[:, policy].argmin()][0].trace.name,
            int(best_on[policy]),
        )
        for policy in order
    ]


def _gap(ahead: np.ndarray, behind: np.ndarray) -> Gap:
    return Gap(float((ahead - behind).mean()), half_width(ahead - behind))
