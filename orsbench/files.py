"""Writes a file whole or not at all, and keeps the cache's files."""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from orsbench.errors import OrsbenchError


@contextlib.contextmanager
def write_whole(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only if the block completes."""
    try:
        if path.exists() and not path.is_file():
            raise OrsbenchError(f"cannot write {path}: it is not a regular file; give a file name")
        target = path.resolve()  # so that a symbolic link keeps pointing at the new content
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            yield partial
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OrsbenchError(f"cannot write {path}: {error.strerror or error}") from error


def check_overwrite(path: Path, flag: str, *suffixes: str) -> None:
    """A forgotten file name makes the next argument the output, and that may be an input."""
    if path.is_file() and path.stat().st_size and path.suffix.lower() not in suffixes:
        raise OrsbenchError(
            f"{flag} {path} would replace a file that is not {suffixes[0]}; give another name"
        )


def write_text(path: Path, text: str) -> None:
    with write_whole(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("ORSBENCH_CACHE_DIR") or user_cache_path("orsbench"))


def keep_in_cache(name: str, content: bytes) -> None:
    """With a checksum, for `read_cached`. A failure only means that it is made again."""
    with contextlib.suppress(OrsbenchError), write_whole(cache_folder() / name) as partial:
        partial.write_bytes(hashlib.sha256(content).digest() + content)


def read_cached(path: Path) -> bytes | None:
    """None if it is missing or damaged. Damaged machine code would crash rather than fail."""
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    return None
