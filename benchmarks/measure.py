"""Timing, and the line that each benchmark reports."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

WORK_FOLDER = Path(__file__).parent.parent / "build" / "benchmarks"


class MissingPeerError(Exception):
    """The message names the peer and how to get it."""


class Line(NamedTuple):
    """`ratio` should be at least `target`, or at most that if `at_most`."""

    work: str
    ours: str
    peer: str
    ratio: float
    target: float | None = None
    at_most: bool = False

    @property
    def verdict(self) -> str:
        if self.target is None:
            return ""
        met = self.ratio <= self.target if self.at_most else self.ratio >= self.target
        return f"{'≤' if self.at_most else '≥'} {self.target:,g} {'met' if met else 'MISSED'}"


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The quickest of several runs, which is the one least disturbed by other programs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
