import gzip

import pytest

from orsbench import limits
from orsbench.errors import OrsbenchError
from tests.importers.builders import import_bytes, totals

HEADER = b"time_s,rate_mbps,attempts,successes\n"


def test_rows_fall_in_their_bins(tmp_path):
    imported = import_bytes(tmp_path, HEADER + b"0.1,54,10,7\n0.3,54,4,1\n0.3,5.5,2,2")
    counts = imported.links[0].counts()
    assert imported.format == "table"
    assert [rate.phy for rate in counts.rates] == ["dsss", "ofdm"]
    assert counts.attempts.tolist() == [[0, 10], [0, 0], [2, 4]]
    assert counts.successes.tolist() == [[0, 7], [0, 0], [2, 1]]


def test_a_spreadsheet_export_is_read(tmp_path):
    content = b'\xef\xbb\xbfSuccesses, attempts,note,rate_mbps,time_s\r\n3, 4.0,"a,b",6,0\r\n\r\n'
    assert totals(import_bytes(tmp_path, content).links[0]) == {"6M": (4, 3)}


def test_one_late_odd_speed_makes_every_rate_custom(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 64)
    (link,) = import_bytes(tmp_path, HEADER + b"0,54,2,1\n" * 50 + b"0,65,1,1\n").links
    assert {rate.phy for rate in link.rates} == {"custom"}
    assert totals(link) == {"54M": (100, 50), "65M": (1, 1)}


@pytest.mark.parametrize("block_bytes", [64, 1 << 20])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (b"0,54,-1,0", "attempts is negative"),
        (b"0,54,1,2", "more successes"),
        (b"0,54,1.5,1", "whole number"),
        (b"0,54,1e30,1", "attempts is over"),
        (b"NaN,54,1,1", "time_s is 'NaN'"),
        (b"1e18,54,1,1", "in seconds"),
        (b"0,fast,1,1", "rate_mbps is 'fast'"),
        (b"0,\xff,1,1", "not a finite number"),
        (b"0,54,1,", "successes is ''"),
        (b"0,0,1,1", "not a rate"),
        (b"0,54,1", "3 field"),
    ],
)
def test_bad_values_name_their_line(tmp_path, monkeypatch, block_bytes, row, cause):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", block_bytes)
    good = b"0,54,2,1\n" * 10
    with pytest.raises(OrsbenchError, match=f"input: line 13: .*{cause}"):
        import_bytes(tmp_path, HEADER + good + b"\n" + row + b"\n" + good)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"time_s,rate_mbps,attempts\n0,6,1\n", "no columns named successes"),
        (HEADER, "no attempt"),
        (HEADER + b"0" * (limits.MAX_LINE_BYTES + 1), "line 2 is longer"),
    ],
    ids=["column", "rows", "line"],
)
def test_unusable_tables(tmp_path, content, cause):
    with pytest.raises(OrsbenchError, match=cause):
        import_bytes(tmp_path, content)


def test_a_number_torn_by_cut_gzip_is_not_read(tmp_path):
    stored = gzip.compress(HEADER + b"0,6,5,5\n0,6,900,899\n", compresslevel=0)
    (link,) = import_bytes(tmp_path, stored[: stored.index(b"899") + 1]).links
    assert totals(link) == {"6M": (5, 5)}
    assert "cut short" in link.warnings[0]
