"""The one trace that an import gives."""

from dataclasses import replace

from orsbench.importers.read import Imported
from orsbench.importers.traces import busiest_trace
from orsbench.trace.trace import Trace


def trace_of(name: str, imported: Imported) -> Trace:
    """A file that is already a trace is not estimated again."""
    return replace(imported.trace, name=name) if imported.trace else busiest_trace(name, imported)
