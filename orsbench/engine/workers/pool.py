"""What the grid needs from its workers, and which kind it gets."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from orsbench.engine.channel import Channel
from orsbench.engine.run import Runs
from orsbench.engine.settings import Settings
from orsbench.errors import OrsbenchError
from orsbench.jit.marker import is_compiled
from orsbench.limits import MAX_JOBS
from orsbench.policies.loading.spec import PolicySpec
from orsbench.trace.trace import Trace

# Each run starts in Python, so past this many threads they queue for the interpreter. That
# matters once there are enough runs to pay for starting processes.
_MOST_BUSY_THREADS, _MANY_RUNS = 4, 20_000


@dataclass(frozen=True)
class Workers:
    """`jobs` of None means every core. Neither setting can change a result."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs not in range(1, MAX_JOBS + 1):
            raise OrsbenchError(f"--jobs must be a whole number from 1 to {MAX_JOBS:,}")


ALL_CORES = Workers()


class Pool(Protocol):
    size: int

    def share(self, trace: Trace, channel: Channel) -> Any:
        """The parcel in which a trace reaches the workers."""

    def submit(self, parcel: Any, spec: PolicySpec, seeds: range) -> Any:
        """A future, for `result`."""

    def result(self, future: Any) -> Runs: ...

    def close(self) -> None:
        """Drops whatever has not finished."""


def open_pool(
    workers: Workers, specs: Sequence[PolicySpec], settings: Settings, points: int, run_count: int
) -> contextlib.closing[Pool]:
    jobs = min(int(workers.jobs or _usable_cores()), max(run_count, 1))
    all_compiled = all(is_compiled(spec.cls) for spec in specs)
    crowded = jobs > _MOST_BUSY_THREADS and run_count > _MANY_RUNS
    pool: Pool
    if workers.scheduler is not None:
        from orsbench.engine.workers.cluster import ClusterPool

        pool = ClusterPool(workers.scheduler, specs, settings, points)
    elif jobs > 1 and (crowded or not all_compiled):
        from orsbench.engine.workers.processes import ProcessPool

        pool = ProcessPool(jobs, specs, settings, points)
    else:
        from orsbench.engine.workers.threads import ThreadPool

        pool = ThreadPool(jobs, points)
    return contextlib.closing(pool)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
