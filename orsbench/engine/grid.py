"""Every policy on every trace, with every seed."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from orsbench.engine.channel import Channel
from orsbench.engine.results import Result, summarise
from orsbench.engine.run import Runs, join_runs
from orsbench.engine.settings import Settings
from orsbench.engine.workers.pool import ALL_CORES, Pool, Workers, open_pool
from orsbench.policies.oracle import Oracle
from orsbench.policies.spec import PolicySpec
from orsbench.trace.trace import Trace

CURVE_POINTS = 120
_ORACLE = PolicySpec("the Oracle", Oracle, {})
_MOST_SEEDS_PER_TASK = 50
# Enough tasks that the last ones end together, and enough in flight that no worker waits.
_TASKS_PER_WORKER = 16


@dataclass
class _Row:
    """The tasks of one policy on one trace, in order of seed."""

    channel: Channel
    spec: PolicySpec
    done: list[Runs] = field(default_factory=list)


def run_grid(
    traces: Iterable[Trace],
    specs: Sequence[PolicySpec],
    settings: Settings,
    *,
    trace_count: int | None = None,
    points: int = 1,
    workers: Workers = ALL_CORES,
    progress: Callable[[float], None] = lambda done: None,
) -> list[Result]:
    """Results in order of trace, then policy. `progress` hears the fraction that is done.

    Given `trace_count`, traces are taken only as they are needed, and let go when they are done.
    """
    if trace_count is None:
        traces = list(traces)
        trace_count = len(traces)
    # The Oracle's short tasks go last, to occupy the workers that finish early.
    to_run = [*(spec for spec in specs if spec.cls is not Oracle), _ORACLE]
    run_count = trace_count * len(to_run) * settings.seeds
    results: list[Result] = []
    finished: dict[str, Runs] = {}
    runs_done = 0
    with open_pool(workers, to_run, settings, points, run_count) as pool:
        for row, seeds, runs in _in_order(pool, _submit(pool, traces, to_run, settings, run_count)):
            row.done.append(runs)
            runs_done += len(seeds)
            progress(runs_done / run_count)
            if seeds.stop == settings.seed_range.stop:
                finished[row.spec.label] = join_runs(row.done)
                if row.spec is _ORACLE:
                    oracle = finished[_ORACLE.label]
                    results += (
                        summarise(row.channel, spec, finished.get(spec.label, oracle), oracle)
                        for spec in specs
                    )
    return results


def _submit(
    pool: Pool,
    traces: Iterable[Trace],
    specs: Sequence[PolicySpec],
    settings: Settings,
    run_count: int,
) -> Iterator[tuple[_Row, range, Any]]:
    most = min(_MOST_SEEDS_PER_TASK, math.ceil(run_count / (pool.size * _TASKS_PER_WORKER)))
    for trace in traces:
        channel = Channel(trace, settings)
        parcel = pool.share(trace, channel)
        for spec in specs:
            row = _Row(channel, spec)
            for start in range(0, settings.seeds, most):
                seeds = settings.seed_range[start : start + most]
                yield row, seeds, pool.submit(parcel, spec, seeds)


def _in_order(
    pool: Pool, tasks: Iterator[tuple[_Row, range, Any]]
) -> Iterator[tuple[_Row, range, Runs]]:
    waiting: deque[tuple[_Row, range, Any]] = deque()
    while True:
        while len(waiting) < pool.size * _TASKS_PER_WORKER and (task := next(tasks, None)):
            waiting.append(task)
        if not waiting:
            return
        row, seeds, future = waiting.popleft()
        yield row, seeds, pool.result(future)
