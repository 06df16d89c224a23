"""A trace's Parquet form: a row for each bin and rate, with the rest as JSON in the metadata."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from orsbench.errors import OrsbenchError
from orsbench.files import write_whole
from orsbench.limits import MAX_RATES, MAX_TRACE_CELLS
from orsbench.trace.trace import TABLES, Origin, Recorded, Trace
from orsbench.wifi.conditions import BY_BIN, Conditions
from orsbench.wifi.graph import normalise_edges
from orsbench.wifi.rates import Rate, custom_rate, legacy_rate, mcs_rate

FORMAT_VERSION = 2
_METADATA_KEY = b"orsbench"
# Stands in the metadata for a value per bin, which a long trace has too many of.
_IN_COLUMN = "column"
_DTYPES = dict(zip(TABLES, (np.int64, np.int64, np.float64, np.bool_), strict=True))


def is_parquet(path: Path) -> bool:
    try:
        if not path.is_file():  # reading a pipe would take its first bytes away
            return False
        with path.open("rb") as file:
            return file.read(4) == b"PAR1"
    except OSError:
        return False


def save_trace(trace: Trace, path: str | Path) -> None:
    """Write a trace as Parquet. An existing file is replaced only by a complete one."""
    column = np.tile(np.arange(len(trace.rates), dtype=np.int16), len(trace.probability))
    labels = _text_column([rate.label for rate in trace.rates])
    table = pa.table(
        {
            "time_s": _column(np.repeat(trace.bin_starts_s, len(trace.rates))),
            "rate": pa.DictionaryArray.from_arrays(_column(column), labels),
            "mbps": _column(np.array([rate.mbps for rate in trace.rates])[column]),
        }
        | {name: _column(values.ravel()) for name, values in trace.tables().items()}
    )
    conditions = None if trace.conditions is None else trace.conditions.known()
    if conditions:
        conditions |= {name: _IN_COLUMN for name in BY_BIN if name in conditions}
    metadata = {
        "format_version": FORMAT_VERSION,
        "bin_s": trace.bin_s,
        "bins": len(trace.probability),
        "rates": [vars(rate) for rate in trace.rates],
        "edges": trace.edges,
        "origin": vars(trace.origin),
        "conditions": conditions,
        "recorded": vars(trace.recorded),
    }
    text = json.dumps(metadata, default=lambda number: number.item())
    table = table.replace_schema_metadata({_METADATA_KEY: text})
    with write_whole(Path(path)) as partial:
        pq.write_table(table, partial, compression="zstd", write_page_checksum=True)


def _column(values: np.ndarray) -> Any:
    """From its buffer, because pyarrow's own conversion imports pandas."""
    stored = np.packbits(values, bitorder="little") if values.dtype == bool else values
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(stored)])


def _text_column(texts: list[str]) -> Any:
    encoded = [text.encode() for text in texts]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def read_trace(path: Path) -> Trace:
    """Read a trace, and check all that compiled code will take on trust."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            return _read(file, path)
    except OrsbenchError as error:
        raise OrsbenchError(f"{path}: {error}") from None
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).strip()
        raise OrsbenchError(
            f"{path}: the trace is damaged ({cause}); import its source again"
        ) from None


def _read(file: Any, path: Path) -> Trace:
    stored = (file.metadata.metadata or {}).get(_METADATA_KEY)
    if stored is None:
        raise OrsbenchError(
            "this Parquet file is not an orsbench trace; save its counts as CSV and import that"
        )
    metadata = json.loads(stored)
    if metadata["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise OrsbenchError(
            f"trace format {metadata['format_version']} is not one that this release reads "
            f"(1 to {FORMAT_VERSION}); upgrade orsbench"
        )
    if file.metadata.num_rows > MAX_TRACE_CELLS or len(metadata["rates"]) > MAX_RATES:
        raise OrsbenchError(f"past the limit of {MAX_TRACE_CELLS:,} cells or {MAX_RATES} rates")
    rates = tuple(_rate(fields) for fields in metadata["rates"])
    shape = (metadata["bins"], len(rates))
    if file.metadata.num_rows != shape[0] * shape[1]:
        raise ValueError(f"{file.metadata.num_rows} rows for {shape[0]} bins of {shape[1]} rates")
    table = file.read(use_threads=False)
    tables: dict[str, Any] = {
        name: _values(table[name], dtype).reshape(shape) for name, dtype in _DTYPES.items()
    }
    origin = metadata["origin"]
    origin = Origin(**origin | {key: tuple(origin[key]) for key in ("notes", "warnings")})
    edges = None if metadata["edges"] is None else normalise_edges(metadata["edges"])
    trace = Trace(path.stem, rates, metadata["bin_s"], origin=origin, edges=edges, **tables)
    if metadata["format_version"] > 1:
        trace = replace(
            trace,
            conditions=_conditions(metadata["conditions"], table, shape),
            recorded=_recorded(metadata["recorded"]),
        )
        if "transmissions" in table.column_names:
            transmissions = _values(table["transmissions"], np.int64).reshape(shape)
            trace = replace(trace, transmissions=transmissions)
    _check(trace, *(_values(table[key], np.float64).reshape(shape) for key in ("time_s", "mbps")))
    return trace


def _conditions(stored: Any, table: Any, shape: tuple[int, int]) -> Conditions | None:
    if stored is None:
        return None
    _check_names(stored, Conditions(), "conditions")
    for name in BY_BIN:
        if stored.get(name) is None:
            continue
        if stored[name] != _IN_COLUMN or name not in table.column_names:
            raise ValueError(f"the condition {name} needs a column of that name")
        values = _values(table[name], np.float64).reshape(shape)
        if not np.array_equal(values.min(axis=1), values.max(axis=1), equal_nan=True):
            raise ValueError(f"the condition {name} differs between the rates of one bin")
        stored = stored | {name: tuple(values[:, 0].tolist())}
    return Conditions(**stored)


def _recorded(stored: Any) -> Recorded:
    _check_names(stored, Recorded(), "recorded")
    if (idle := stored.get("idle")) is not None:
        if not (isinstance(idle, list) and all(isinstance(pair, list) for pair in idle)):
            raise ValueError("the recorded idle is not a list of pairs")
        stored = stored | {"idle": tuple(map(tuple, idle))}
    return Recorded(**stored)


def _check_names(stored: object, blank: object, key: str) -> None:
    if not isinstance(stored, dict):
        raise ValueError(f"{key!r} is not a JSON object")
    if unknown := [name for name in stored if name not in vars(blank)]:
        raise ValueError(f"{key!r} has {unknown[0]!r}, which this release does not know")


def _values(column: Any, dtype: type) -> np.ndarray:
    """Through DLPack, because pyarrow's own conversion to numpy imports pandas."""
    if column.null_count:
        raise ValueError("empty cells")
    array = column.combine_chunks()
    if pa.types.is_boolean(array.type):
        bits = np.unpackbits(np.frombuffer(array.buffers()[1], np.uint8), bitorder="little")
        return bits[array.offset : array.offset + len(array)].astype(dtype)
    return np.from_dlpack(array).astype(dtype)


def _rate(fields: dict[str, Any]) -> Rate:
    if fields["phy"] == "custom":
        return custom_rate(fields["mbps"])
    if fields["mcs"] is None:
        return legacy_rate(fields["mbps"])
    return mcs_rate(*(fields[key] for key in ("phy", "mcs", "streams", "width_mhz", "guard_ns")))


def _check(trace: Trace, time_s: np.ndarray, mbps: np.ndarray) -> None:
    if not trace.probability.size or list(trace.rates) != sorted(set(trace.rates)):
        raise ValueError("its rate table is empty or out of order")
    if not (len(time_s) == 1 if trace.bin_s is None else 0 < trace.bin_s < np.inf):
        raise ValueError(f"a bin length of {trace.bin_s}")
    expected_mbps = [rate.mbps for rate in trace.rates]
    if not (np.allclose(time_s.T, trace.bin_starts_s) and np.allclose(mbps, expected_mbps)):
        raise ValueError("its rows are not in order of time and rate")
    if not ((trace.probability >= 0) & (trace.probability <= 1)).all():
        raise ValueError("a probability is not between 0 and 1")
    if not ((trace.successes >= 0) & (trace.successes <= trace.attempts)).all():
        raise ValueError("successes exceed attempts")
    if (sent := trace.transmissions) is not None and ((sent < 0) | (sent > trace.attempts)).any():
        raise ValueError("transmissions are negative or exceed attempts")
    if any(end not in range(len(trace.rates)) for edge in trace.edges or () for end in edge):
        raise ValueError("an edge names a rate that it does not have")
