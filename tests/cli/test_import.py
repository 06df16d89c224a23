import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from orsbench import load_trace
from tests.conftest import ROOT
from tests.importers.test_read import QUIET_LINK, TWO_LINKS

CAPTURE = ROOT / "traces/simulated-walk.pcap.gz"
TABLE = "time_s,rate_mbps,attempts,successes\n0.0,6,10,9\n0.1,54,10,{}\n"


def test_the_two_commands(cli):
    found = cli.json("import", CAPTURE)
    assert found["link"] == "00:00:00:00:00:01 -> 00:00:00:00:00:02"
    assert [(rate["phy"], rate["mcs"]) for rate in found["rates"]] == [("ofdm", None)] * 8
    (row,) = cli.json("replay", "--policy", "sw-g-ors")["results"]
    assert (row["trace"], row["clock"]) == ("traces/simulated-walk.parquet", "airtime")
    assert 0.9 < row["oracle_share"] < 1
    assert 0 < row["inferred_share"] < 0.5


def test_tables_fit_80_columns(cli):
    printed = cli("import", CAPTURE).out + cli("replay", "--seeds=2").out
    assert max(map(len, printed.splitlines())) <= 80
    assert all(word in printed for word in ("inferred", "Skipped", "Inferred", "Most used"))


def test_a_result_on_inferred_probabilities_warns(cli):
    assert "rest mostly on inferred" in cli("replay", CAPTURE, "--policy=fixed:rate=6").err


def test_a_trace_from_another_source_is_replaced_only_on_request(cli):
    Path("log.csv").write_text(TABLE.format(1))
    cli("import", "log.csv")
    cli("import", "log.csv")
    Path("log.csv").write_text(TABLE.format(2))
    assert "different source" in cli("import", "log.csv", code=2).err
    cli("import", "log.csv", "-o", "traces/log.parquet")
    assert "being read" in cli("import", "log.csv", "-o", "log.csv", code=2).err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(99), "not a format"),
        (CAPTURE.read_bytes()[:15], "bad.pcap"),
        (TABLE.format(11).encode(), "line 3"),
    ],
    ids=["missing", "empty", "foreign", "damaged", "impossible"],
)
def test_a_bad_file_gives_its_cause_and_spares_the_old_trace(cli, content, cause):
    shutil.copy(ROOT / "tests/data/trace-v1.parquet", "old.parquet")
    before = Path("old.parquet").read_bytes()
    if content is not None:
        Path("bad.pcap").write_bytes(content)
    assert cause in cli("import", "bad.pcap", "-o", "old.parquet", code=2).err.lower()
    assert Path("old.parquet").read_bytes() == before


def test_an_interrupted_import_leaves_nothing_behind(cli, monkeypatch):
    def write_half(table, path, **options):
        Path(path).write_bytes(b"PAR1")
        raise KeyboardInterrupt

    Path("log.csv").write_text(TABLE.format(1))
    Path("old.parquet").write_text("old")
    monkeypatch.setattr(pq, "write_table", write_half)
    cli("import", "log.csv", "-o", "old.parquet", code=130)
    assert Path("old.parquet").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["log.csv", "old.parquet"]


def test_a_second_link_spares_the_first_link_s_trace(cli):
    Path("two.pcap").write_bytes(TWO_LINKS)
    first = cli.json("import", "two.pcap")
    for _ in range(2):
        second = cli.json("import", "two.pcap", "--link", QUIET_LINK)
        assert second["trace"] == "traces/two-link2.parquet"
        assert "traces/two.parquet holds another link" in second["warnings"][-1]
    assert load_trace(first["trace"]).origin.link == first["link"] != second["link"]
    assert cli.json("import", "two.pcap", "--bin=1s")["trace"] == first["trace"]
