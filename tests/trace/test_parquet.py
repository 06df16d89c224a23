import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import orsbench
from tests.conftest import ROOT

VERSION_1 = ROOT / "tests/data/trace-v1.parquet"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace.parquet"


def test_format_version_1_opens_whole():
    trace = orsbench.load_trace(VERSION_1)
    assert [rate.label for rate in trace.rates] == ["5.5M", "6M", "HE80-MCS11x2-GI1.6"]
    assert (trace.bin_s, trace.edges) == (0.25, ((0, 2), (1, 2)))
    assert trace.attempts.tolist() == [[10, 20, 0], [30, 0, 40]]
    assert trace.successes.tolist() == [[9, 10, 0], [30, 0, 4]]
    assert trace.probability.tolist() == [[0.9, 0.5, 0.125], [1.0, 0.5, 0.1]]
    assert trace.measured.tolist() == [[True, True, False], [True, False, True]]
    origin = trace.origin
    assert (origin.source, origin.link, origin.sha256) == ("made-up.pcap", "a -> b", "ab" * 32)
    assert (origin.skipped, origin.notes, origin.warnings) == ({"why": 3}, ("note",), ("warning",))


def test_a_saved_trace_reads_back_and_pandas_reads_it_unaided(path):
    trace = orsbench.load_trace(VERSION_1)
    orsbench.save_trace(trace, path)
    again = orsbench.load_trace(path)
    assert (again.rates, again.origin, again.edges) == (trace.rates, trace.origin, trace.edges)
    plain = pd.read_parquet(path).astype({"rate": str})
    pd.testing.assert_frame_equal(plain, again.to_dataframe().astype({"rate": str}))
    assert plain.attempts.tolist() == [10, 20, 0, 30, 0, 40]


def with_metadata(table, **changes):
    metadata = json.loads(table.schema.metadata[b"orsbench"]) | changes
    return table.replace_schema_metadata({"orsbench": json.dumps(metadata)})


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda table: table.replace_schema_metadata(), "not an orsbench trace"),
        (lambda table: with_metadata(table, format_version=99), "upgrade"),
        (lambda table: with_metadata(table, edges=[[0, 9]]), "an edge"),
        (lambda table: with_metadata(table, bin_s=-1), "bin length"),
        (lambda table: table.slice(1), "5 rows"),
        (lambda table: table.sort_by("mbps"), "not in order"),
        (lambda table: table.drop_columns("probability"), "probability"),
        (lambda table: table.set_column(5, "probability", pa.array([np.nan] * 6)), "between 0"),
    ],
)
def test_an_altered_trace_is_refused(path, spoil, cause):
    pq.write_table(spoil(pq.read_table(VERSION_1)), path)
    with pytest.raises(orsbench.OrsbenchError, match=cause):
        orsbench.load_trace(path)


def test_a_trace_cut_short_is_refused(path):
    path.write_bytes(VERSION_1.read_bytes()[:-20])
    with pytest.raises(orsbench.OrsbenchError, match="damaged"):
        orsbench.load_trace(path)
