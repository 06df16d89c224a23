"""Where an imported trace is written, so that nothing is lost by accident."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from orsbench.errors import OrsbenchError
from orsbench.files import check_overwrite, write_whole
from orsbench.trace.parquet import is_parquet, save_trace, saved_trace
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


def kept_apart(trace: Trace, path: Path) -> str | None:
    """What to tell the user if the trace's usual name belongs to another link."""
    if path.stem == trace.name:
        return None
    return (
        f"{path.with_name(f'{trace.name}.parquet')} holds another link or sheet of this file and "
        f"was kept; this one is {path}. -o chooses the name."
    )


def _free_path(trace: Trace, folder: Path) -> Path:
    """A trace replaces only an earlier import of its own link; another link gets a number."""
    path, number = folder / f"{trace.name}.parquet", 1
    while path.exists() and not _holds_same_link(path, trace):
        path = folder / f"{trace.name}-link{(number := number + 1)}.parquet"
    return path


def _holds_same_link(path: Path, trace: Trace) -> bool:
    existing = None
    with suppress(OrsbenchError):
        existing = saved_trace(path)
    if existing is None:
        raise OrsbenchError(
            f"{path} exists, and was edited or is not a trace; remove it, or give -o another name"
        )
    if existing.conditions is None and trace.conditions == Conditions():
        trace = replace(trace, conditions=None)  # the same order, from an earlier release
    if _source_identity(existing) != _source_identity(trace):
        raise OrsbenchError(
            f"{path} came from a different source ({existing.origin.source}, other content); "
            "remove it, or give -o another name"
        )
    return _link_identity(existing) == _link_identity(trace)


def _link_identity(trace: Trace) -> tuple[str, str]:
    """The link and the sheet. A table's only link bears the file's name, which may change."""
    origin = trace.origin
    if not origin.sha256:
        return "", ""
    sheet = origin.source.rpartition("[")[2] if origin.source.endswith("]") else ""
    return "" if origin.link == origin.source else origin.link, sheet


def _source_identity(trace: Trace) -> str:
    return trace.origin.sha256 or trace.content_hash
