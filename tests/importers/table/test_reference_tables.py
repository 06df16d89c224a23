"""Tables that others wrote, against totals counted independently."""

import csv
from collections import Counter

import pytest

from orsbench.importers.options import ImportOptions
from orsbench.importers.read import read_links
from tests.importers.table.samples import totals


def read(path, **options):
    return read_links([path], ImportOptions(**options)).links


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_row_for_each_attempt(public_data):
    (link,) = read(public_data / "logs/tables/per-attempt.csv")
    assert totals(link) == {
        f"{float(row['rate_mbps']):g}M": (int(row["attempts"]), int(row["successes"]))
        for row in rows_of(public_data / "logs/mit/expected.csv")
        if row["trace"] == "long_1"
    }


def test_many_links(public_data):
    path = public_data / "logs/tables/counts-many-links.csv"
    links = {link.link: link for link in read(path, split=("src", "dst", "txpower_raw"))}
    received = Counter()
    for row in rows_of(path):
        received["{src} -> {dst}, txpower_raw={txpower_raw}".format(**row)] += int(row["received"])
    assert {name: link.total_successes for name, link in links.items()} == dict(received)
    counts = links["1 -> 2, txpower_raw=24"].counts()
    assert counts.attempts.tolist() == [[852] * 8]
    assert counts.successes.tolist() == [[852, 852, 846, 852, 840, 135, 0, 0]]


def test_ratios_with_no_header(public_data):
    columns = ("rate=1:*0=1,*1=2,*2=5.5,*3=11", "src=4", "dst=5", "ratio=6")
    path = public_data / "logs/tables/ratios-no-header.csv"
    (link,) = read(path, columns=columns, where=("src=3369", "dst=26207"))
    assert list(totals(link)) == ["1M", "2M", "5.5M", "11M"]
    assert totals(link)["1M"] == (1_000_000, 772_267)


def test_simulated_channels(simulated_data):
    paths = list((simulated_data / "channels").glob("*.csv"))
    assert paths
    for path in paths:
        (link,) = read(path)
        assert link.bin_s == 0.1
        wanted = [int(row["successes"]) for row in rows_of(path)]
        assert link.counts().successes.ravel().tolist() == wanted, path.name


@pytest.mark.parametrize(
    ("name", "columns", "right"),
    [
        ("station-mt76-failed.csv", (), {"HT20-MCS15": (120_000, 72_000)}),
        ("station-two-readings.csv", ("cumulative_packets=2",), {"54M": (20_000, 10_000)}),
        ("retry-chain.csv", (), {"HT20-MCS4": (20, 20), "HT20-MCS7": (60, 20)}),
        ("station-dump.txt", (), {"HT20-MCS4": (18_000, 17_100), "HT20-MCS7": (20_000, 6000)}),
        ("units-row.csv", (), {"5.5M": (21_120, 20_903), "54M": (22_245, 4444)}),
        ("dsrc-10mhz.csv", (), {"4.5M-10MHz": (1000, 990), "24M-10MHz": (1000, 50)}),
    ],
)
def test_shapes_that_users_bring(case_data, name, columns, right):
    assert totals(read(case_data / name, columns=columns)[0]).items() >= right.items()


def test_a_kernels_station_dump_against_the_mediums_tally(linux_data):
    (link,) = read(linux_data / "station_dump_poll.log.gz")
    lines = (linux_data / "station_dump_poll.truth.csv").read_text().splitlines()
    truth = list(csv.DictReader(lines[1:]))
    for name, found in ("attempts", link.total_attempts), ("successes", link.total_successes):
        assert found == pytest.approx(sum(int(row[name]) for row in truth), rel=0.002)
