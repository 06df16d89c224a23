"""From a SPEC's location to a shared library."""

from pathlib import Path

from orsbench.errors import OrsbenchError
from orsbench.policies.c.build import build_library

_LARGEST_LIBRARY_BYTES = 1 << 28


def library_of(path: Path) -> bytes:
    """`path` is a C source, or a library that is loaded as it is."""
    if not path.is_file():
        raise OrsbenchError(f"there is no file {path}")
    if path.suffix == ".c":
        return build_library(path)
    if path.stat().st_size > _LARGEST_LIBRARY_BYTES:
        raise OrsbenchError(f"it is over the limit of {_LARGEST_LIBRARY_BYTES >> 20} MiB")
    return path.read_bytes()
