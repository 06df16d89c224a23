"""The small tables that go with a trace: an SNR series, and a graph's edges."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from orsbench.errors import OrsbenchError
from orsbench.importers.source import Source, open_source
from orsbench.trace.synthesis import SnrLog
from orsbench.trace.trace import Trace
from orsbench.wifi.graph import normalise_edges, unreachable
from orsbench.wifi.lookup import find_rate

_MAX_BYTES = 1 << 27


def read_snr_log(path: Path) -> SnrLog:
    """Columns: time_s, snr_db and, if wanted, imbalance_db."""
    with open_source(path) as source:
        (_, header), *rows = _rows(source)
        names = [name.lower() for name in header]
        if not {"time_s", "snr_db"} <= set(names) or not rows:
            raise OrsbenchError("needs the header time_s,snr_db and at least one row")
        wanted = [names.index(n) for n in ("time_s", "snr_db", "imbalance_db") if n in names]
        table = np.empty((len(rows), len(wanted)))
        for row, (line, cells) in zip(table, rows, strict=True):
            try:
                row[:] = [float(cells[column]) for column in wanted]
            except (ValueError, IndexError):
                row[:] = np.nan
            if not np.isfinite(row).all():
                raise OrsbenchError(f"line {line}: a value is missing or is not a number")
        table = table[np.argsort(table[:, 0], kind="stable")]
        return SnrLog(table[:, 0], table[:, 1], table[:, 2] if len(wanted) > 2 else None)


def with_edges(trace: Trace, path: Path | None) -> Trace:
    """The trace with the graph in `path`, which names two rates on each line."""
    if path is None:
        return trace
    with open_source(path) as source:
        edges = []
        for line, cells in _rows(source):
            try:
                if len(cells) != 2:
                    raise OrsbenchError("an edge is two rates, as in HT40-MCS3,HT40-MCS9")
                edges.append((find_rate(trace.rates, cells[0]), find_rate(trace.rates, cells[1])))
            except OrsbenchError as error:
                raise OrsbenchError(f"line {line}: {error}") from None
        if cut_off := unreachable(edges, len(trace.rates)):
            raise OrsbenchError(
                f"no path joins {trace.rates[0].label} to {trace.rates[cut_off[0]].label}; "
                "add edges until the graph is connected"
            )
    return replace(trace, edges=normalise_edges(edges))


def _rows(source: Source) -> list[tuple[int, list[str]]]:
    data = source.read(_MAX_BYTES)
    if source.peek(1):
        raise OrsbenchError(f"is over the limit of {_MAX_BYTES:,} bytes")
    lines = enumerate(csv.reader(data.decode("utf-8-sig", "replace").splitlines()), 1)
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in lines if any(cells)]
    return [row for row in rows if not row[1][0].startswith("#")] or [(1, [])]
