"""From what an importer found to a trace."""

from pathlib import Path

from orsbench.errors import OrsbenchError
from orsbench.importers.read import Imported
from orsbench.trace.estimate import SETTINGS, estimate
from orsbench.trace.observations import Observations
from orsbench.trace.trace import Origin, Trace

_COMPRESSION_SUFFIXES = (".gz", ".zst", ".xz", ".bz2")


def trace_name(path: str | Path) -> str:
    """`capture` for capture.pcap.gz."""
    if str(path) == "-":
        return "stdin"
    path = Path(path)
    return Path(path.stem).stem if path.suffix.lower() in _COMPRESSION_SUFFIXES else path.stem


def build_trace(name: str, imported: Imported, link: Observations) -> Trace:
    try:
        counts = link.counts()
    except OrsbenchError as error:
        raise OrsbenchError(f"{imported.source_name}: {error}") from None
    probability, measured = estimate(counts, link.bin_s)
    notes = list(link.notes)
    if len(imported.links) > 1:
        notes.append(f"This is the busiest of {len(imported.links)} links; --link picks another.")
    origin = Origin(
        source=imported.source_name,
        format=imported.format,
        sha256=imported.source_sha256,
        link=link.link,
        method=link.method,
        estimator=SETTINGS,
        notes=tuple(notes),
        skipped={reason: int(count) for reason, count in link.skipped.most_common() if count},
        warnings=(*link.warnings, *counts.warnings),
    )
    tables = probability, counts.attempts, counts.successes, measured
    return Trace(name, counts.rates, link.bin_s, *tables, origin)
