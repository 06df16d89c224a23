"""Where an imported trace is written, so that nothing is lost by accident."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from orsbench.errors import OrsbenchError
from orsbench.files import check_overwrite, write_whole
from orsbench.trace.parquet import is_parquet, read_trace, save_trace
from orsbench.trace.trace import Trace
from orsbench.wifi.conditions import Conditions

TRACES_FOLDER = Path("traces")


def destination(trace: Trace, output: Path | None, sources: Sequence[str] = ()) -> Path:
    """`output` may be a file, which is replaced, or a folder, which is treated like ./traces."""
    if output is not None and not output.is_dir():
        if output.exists() and any(Path(s).exists() and output.samefile(s) for s in sources):
            raise OrsbenchError(f"{output} is the file being read; give -o another name")
        if not is_parquet(output):
            check_overwrite(output, "-o", ".parquet")
        return output
    return _free_path(trace, output or TRACES_FOLDER)


def save_into_folder(
    traces: Iterable[Trace], folder: Path | None, progress: Callable[[int], None]
) -> dict[str, Path]:
    """Writes all the traces or none, and returns the path of each link."""
    if (
        folder is not None
        and not folder.is_dir()
        and (folder.exists() or folder.suffix == ".parquet")
    ):
        raise OrsbenchError(f"--split writes several traces, so -o must be a folder, not {folder}")
    paths = {}
    with ExitStack() as unfinished:
        for trace in traces:
            path = paths[trace.origin.link] = _free_path(trace, folder or TRACES_FOLDER)
            save_trace(trace, unfinished.enter_context(write_whole(path)))
            progress(len(paths))
    return paths


def _free_path(trace: Trace, folder: Path) -> Path:
    path = folder / f"{trace.name}.parquet"
    if path.exists():
        try:
            existing = read_trace(path)
        except OrsbenchError:
            raise OrsbenchError(
                f"{path} exists and is not a readable trace; remove it, or give -o another name"
            ) from None
        if existing.conditions is None and trace.conditions == Conditions():
            trace = replace(trace, conditions=None)  # the same order, from an earlier release
        if _source_identity(existing) != _source_identity(trace):
            raise OrsbenchError(
                f"{path} came from a different source ({existing.origin.source}, other content); "
                "remove it, or give -o another name"
            )
    return path


def _source_identity(trace: Trace) -> str:
    return trace.origin.sha256 or trace.content_hash
