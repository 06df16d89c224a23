"""Text files as UTF-8 lines, however they were saved."""

from collections.abc import Iterator
from typing import NamedTuple

from orsbench import limits
from orsbench.errors import OrsbenchError
from orsbench.importers.source import Source

_HEAD_BYTES = 1 << 16


class TextBlock(NamedTuple):
    """Whole lines in UTF-8, each ended by a bare newline. `first_line` counts from 1."""

    data: bytes
    first_line: int


def text_head(source: Source) -> str | None:
    """The start of the file, without moving on. None if it is not text."""
    head = source.peek(_HEAD_BYTES)
    return None if b"\0" in head else head.decode("utf-8-sig", "replace").replace("\r\n", "\n")


def text_blocks(source: Source) -> Iterator[TextBlock]:
    line, rest = 1, b""
    while data := source.read(limits.MAX_LINE_BYTES):
        data = rest + data
        if len(data.partition(b"\n")[0]) > limits.MAX_LINE_BYTES:
            raise OrsbenchError(f"line {line} is longer than {limits.MAX_LINE_BYTES:,} bytes")
        if not source.peek(1) and not source.warnings and not data.endswith(b"\n"):
            data += b"\n"
        end = data.rfind(b"\n") + 1
        text, rest = data[:end].replace(b"\r\n", b"\n"), data[end:]
        yield TextBlock(text, line)
        line += text.count(b"\n")
