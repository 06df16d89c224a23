"""Where an imported trace is written, so that nothing is lost by accident."""

from collections.abc import Sequence
from pathlib import Path

from orsbench.errors import OrsbenchError
from orsbench.trace.parquet import read_trace
from orsbench.trace.trace import Trace

TRACES_FOLDER = Path("traces")


def destination(trace: Trace, output: Path | None, sources: Sequence[str] = ()) -> Path:
    """`output` may be a file, which is replaced, or a folder, which is treated like ./traces."""
    if output is not None and not output.is_dir():
        if output.exists() and any(Path(s).exists() and output.samefile(s) for s in sources):
            raise OrsbenchError(f"{output} is the file being read; give -o another name")
        return output
    path = (output or TRACES_FOLDER) / f"{trace.name}.parquet"
    if path.exists():
        try:
            existing = read_trace(path)
        except OrsbenchError:
            raise OrsbenchError(
                f"{path} exists and is not a readable trace; to replace it, give -o {path}"
            ) from None
        if _source_identity(existing) != _source_identity(trace):
            raise OrsbenchError(
                f"{path} came from a different source ({existing.origin.source}, other content); "
                f"give -o another name, or -o {path} to replace it"
            )
    return path


def _source_identity(trace: Trace) -> str:
    return trace.origin.sha256 or trace.content_hash
