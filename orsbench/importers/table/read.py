"""A CSV table of attempts and successes by time and rate."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from orsbench import limits
from orsbench.errors import OrsbenchError
from orsbench.importers.options import ImportOptions
from orsbench.importers.source import Source
from orsbench.trace.observations import DEFAULT_BIN_S, Observations
from orsbench.wifi.rates import DSSS_MBPS, OFDM_MBPS, custom_rate, legacy_rate

COLUMNS = ("time_s", "rate_mbps", "attempts", "successes")
_METHOD = "counts as given in the table"
# These keep nanoseconds and sums of counts inside 64 bits.
_MAX_TIME_S = 4e9
_MAX_COUNT = 1e12


def looks_like_table(head: str) -> bool:
    return "," in head.lstrip().partition("\n")[0]


class TableImporter:
    def __init__(self, options: ImportOptions) -> None:
        self._options = options

    def read(self, source: Source) -> None:
        self._links = read_table(source, self._options)

    def links(self) -> list[Observations]:
        return self._links


def read_table(source: Source, options: ImportOptions) -> list[Observations]:
    """The table's one link. Its rates are 802.11a/b/g rates if every speed is one of those."""
    # Only the last row settles which kind the rates are, so both readings are kept until then.
    legacy, custom = (
        Observations(source.name, _METHOD, options.bin_s or DEFAULT_BIN_S) for _ in range(2)
    )
    all_legacy = True
    for block in _blocks(source):
        time_s, mbps, attempts, successes = block.checked_columns()
        speeds, first_rows, rate_index = np.unique(mbps, return_index=True, return_inverse=True)
        rates = []
        for speed, row in zip(speeds, first_rows, strict=True):
            try:
                rates.append(custom_rate(speed))
            except OrsbenchError as error:
                raise block.error(row, str(error)) from error
        time_ns = np.rint(time_s * 1e6).astype(np.int64) * 1000  # floats blur finer epoch times
        rows = rate_index, time_ns, attempts.astype(np.int64), successes.astype(np.int64)
        custom.add(rates, *rows)
        all_legacy = all_legacy and set(speeds) <= {*DSSS_MBPS, *OFDM_MBPS}
        if all_legacy:
            legacy.add([legacy_rate(speed) for speed in speeds], *rows)
    return [legacy if all_legacy else custom]


class _Block:
    """Whole lines of the table, and where in the file they start."""

    def __init__(self, text: bytes, first_line: int, names: list[str]) -> None:
        self._text, self._first_line, self._names = text, first_line, names

    def error(self, row: int, cause: str) -> OrsbenchError:
        lines = enumerate(self._text.splitlines(), self._first_line)
        number = [number for number, line in lines if line][row]  # blank lines make no row
        return OrsbenchError(f"line {number}: {cause}; correct or remove the line")

    def checked_columns(self) -> list[np.ndarray]:
        cells = self._parse()
        columns = [self._numbers(name, cells[name]) for name in COLUMNS]
        time_s, _, attempts, successes = columns
        checks = [(np.abs(time_s) > _MAX_TIME_S, "time_s is too large to be in seconds")]
        for name, counts in ("attempts", attempts), ("successes", successes):
            checks += [
                (counts < 0, f"{name} is negative"),
                (counts != np.floor(counts), f"{name} is not a whole number"),
                (counts > _MAX_COUNT, f"{name} is over {_MAX_COUNT:,.0f}"),
            ]
        checks.append((successes > attempts, "there are more successes than attempts"))
        if faults := [(int(bad.argmax()), cause) for bad, cause in checks if bad.any()]:
            raise self.error(*min(faults, key=lambda fault: fault[0]))
        return columns

    def _parse(self) -> Any:
        import pyarrow as pa
        from pyarrow import csv

        try:
            return csv.read_csv(
                pa.BufferReader(self._text),
                csv.ReadOptions(column_names=self._names, block_size=len(self._text) + 1),
                convert_options=csv.ConvertOptions(
                    include_columns=COLUMNS,
                    column_types=dict.fromkeys(COLUMNS, pa.string()),
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            widths = [line.count(b",") + 1 for line in self._text.splitlines() if line]
            row = int(np.argmax(np.array(widths) != len(self._names)))
            cause = f"{widths[row]} field(s) where the header has {len(self._names)}"
            raise self.error(row, cause) from None

    def _numbers(self, name: str, cells: Any) -> np.ndarray:
        from pyarrow import ArrowInvalid, compute

        cells = compute.ascii_trim_whitespace(cells)
        try:
            numbers = np.from_dlpack(cells.cast("float64").combine_chunks())
            if np.isfinite(numbers).all():
                return numbers
            row = int(np.isfinite(numbers).argmin())
        except ArrowInvalid:  # pyarrow does not say which row, so bisect for it
            row, end = 0, len(cells)
            while end - row > 1:
                middle = (row + end) // 2
                try:
                    cells[row:middle].cast("float64")
                    row = middle
                except ArrowInvalid:
                    end = middle
        text = cells[row].as_buffer().to_pybytes()[:40].decode(errors="replace")
        raise self.error(row, f"{name} is {text!r}, not a finite number")


def _blocks(source: Source) -> Iterator[_Block]:
    names: list[str] = []
    line, rest = 1, b""
    while data := source.read(limits.MAX_LINE_BYTES):
        data = rest + data
        if len(data.partition(b"\n")[0]) > limits.MAX_LINE_BYTES:
            raise OrsbenchError(
                f"line {line} is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes; "
                "put each row on a line of its own"
            )
        # An unended last line is whole, unless compressed data broke off in it.
        whole = not source.peek(1) and not source.warnings
        end = len(data) if whole else data.rfind(b"\n") + 1
        text, rest = data[:end], data[end:]
        while text and not names:
            header, _, text = text.partition(b"\n")
            names = _column_names(header, line) if header.strip() else []
            line += 1
        if text.strip(b"\r\n"):
            yield _Block(text, line, names)
        line += text.count(b"\n")


def _column_names(header: bytes, line: int) -> list[str]:
    text = header.decode("utf-8-sig", errors="replace")
    names = [name.strip().strip('"').lower() for name in text.split(",")]
    for name in COLUMNS:
        if names.count(name) != 1:
            raise OrsbenchError(
                f"line {line}: the header has {names.count(name) or 'no'} columns named {name}; "
                f"a table needs one each of {','.join(COLUMNS)}"
            )
    return names
