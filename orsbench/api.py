"""The Python face of the commands, for scripts and notebooks."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orsbench.engine.options import RUN_OPTIONS, with_keywords
from orsbench.importers.options import ImportOptions, parse_bin
from orsbench.importers.read import read_links
from orsbench.importers.traces import busiest_trace, trace_name
from orsbench.locate import expand_traces, open_trace
from orsbench.policies.loading.spec import resolve_policies
from orsbench.trace.trace import Trace

if TYPE_CHECKING:
    import pandas as pd

TraceLike = Trace | str | Path


def import_trace(
    path: str | Path | Iterable[str | Path],
    *,
    link: str | None = None,
    bin: str | float | None = None,
    columns: Mapping[str, object] | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
) -> Trace:
    """Read a capture or log as `orsbench import` does, without writing anything.

    `columns` maps roles to a table's columns, and `where` maps columns to the value to keep.
    `sheet` names one of a workbook's sheets.
    """
    paths = _as_list(path)
    options = ImportOptions(parse_bin(bin), link, _as_typed(columns), _as_typed(where), sheet=sheet)
    imported = read_links(paths, options)
    trace = busiest_trace(trace_name(paths[0]), imported)
    for warning in trace.origin.warnings:
        warnings.warn(warning, stacklevel=2)
    return trace


def load_trace(name: str | Path) -> Trace:
    """A trace, edited or not, a built-in scenario, or any file that `import_trace` reads."""
    return open_trace(str(name))


@with_keywords(RUN_OPTIONS)
def replay(
    traces: TraceLike | Iterable[TraceLike] = (),
    policies: str | type | Iterable[str | type] = (),
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Replay as `orsbench replay` does, and return a row for each trace and policy.

    A policy is a spec such as "sw-g-ors:window=250ms", or a subclass of `orsbench.Policy`.
    The keywords are the run options, such as `seeds=10` or `busy="30%"`.
    """
    import pandas as pd

    from orsbench.engine.grid import run_grid
    from orsbench.engine.settings import make_settings
    from orsbench.engine.workers.pool import Workers
    from orsbench.report.caveats import result_warnings
    from orsbench.report.results import result_row

    settings = make_settings(**options)
    specs = resolve_policies(_as_list(policies))
    wanted: list[Trace | str] = [] if (given := _as_list(traces)) else list(expand_traces([]))
    for item in given:
        wanted += [item] if isinstance(item, Trace) else expand_traces([item])
    opened = (item if isinstance(item, Trace) else open_trace(item) for item in wanted)
    workers = Workers(jobs, scheduler)
    results = run_grid(opened, specs, settings, trace_count=len(wanted), workers=workers)
    for warning in result_warnings(results):
        warnings.warn(warning, stacklevel=2)
    return pd.DataFrame([result_row(result) for result in results])


def _as_typed(pairs: Mapping[str, object] | None) -> tuple[str, ...]:
    return tuple(f"{key}={value}" for key, value in (pairs or {}).items())


def _as_list(value: Any) -> list[Any]:
    return [value] if isinstance(value, Trace | str | Path | type) else list(value)
