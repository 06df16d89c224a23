"""Every policy on every trace, with every seed."""

from collections.abc import Callable, Sequence

from orsbench.engine.channel import Channel
from orsbench.engine.results import Result, summarise
from orsbench.engine.run import run_once
from orsbench.engine.settings import Settings
from orsbench.policies.oracle import Oracle
from orsbench.policies.spec import PolicySpec
from orsbench.trace.trace import Trace

CURVE_POINTS = 120
_ORACLE = PolicySpec("oracle", Oracle, {})


def run_grid(
    traces: Sequence[Trace],
    specs: Sequence[PolicySpec],
    settings: Settings,
    *,
    points: int = 1,
    progress: Callable[[float], None] = lambda done: None,
) -> list[Result]:
    """Results in order of trace, then policy. `progress` hears the fraction that is done."""
    results: list[Result] = []
    for trace in traces:
        channel = Channel(trace, settings)
        oracle = [run_once(channel, _ORACLE, seed, points) for seed in settings.seed_range]
        for spec in specs:
            runs = oracle if spec.cls is Oracle else []
            for seed in settings.seed_range[len(runs) :]:
                runs.append(run_once(channel, spec, seed, points))
                progress((len(results) + len(runs) / settings.seeds) / (len(traces) * len(specs)))
            results.append(summarise(channel, spec.label, runs, oracle))
    return results
