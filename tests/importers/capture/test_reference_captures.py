"""Captures whose right answers are known from the sender, from iperf or from tshark."""

import csv

import pytest

from orsbench.importers.options import ImportOptions
from orsbench.importers.read import read_links
from tests.conftest import ROOT
from tests.importers.builders import totals


def links_of(path):
    return read_links([path], ImportOptions()).links


def assert_near_truth(capture, truth, tolerance):
    counts = links_of(capture)[0].counts()
    shares = counts.successes.sum(0) / counts.attempts.sum(0)
    found = {
        (rate.phy, rate.streams, rate.width_mhz, rate.guard_ns, round(rate.mbps)): share
        for rate, share in zip(counts.rates, shares, strict=True)
    }
    rows = [r for r in csv.DictReader(truth.read_text().splitlines()) if int(r["attempts"]) >= 500]
    assert len(rows) >= 3
    for row in rows:
        mode = (int(row[name]) for name in ("streams", "width_mhz", "guard_ns"))
        share = found[row["phy"], *mode, round(float(row["rate_mbps"]))]
        true_share = int(row["successes"]) / int(row["attempts"])
        assert share == pytest.approx(true_share, abs=tolerance), row


def test_the_sample_capture_matches_the_senders_counts():
    truth = ROOT / "tests/data/simulated-walk.truth.csv"
    assert_near_truth(ROOT / "traces/simulated-walk.pcap.gz", truth, 0.01)


@pytest.mark.parametrize(
    "name", ["a-still", "a-walk", "a-fade", "a-far-sniffer", "ht-walk", "vht-walk", "he-walk"]
)
def test_simulated_captures_match_the_senders_counts(simulated_data, name):
    folder = simulated_data / "captures"
    assert_near_truth(folder / f"{name}.pcap.gz", folder / f"{name}.truth.csv", 0.01)


def test_a_real_capture_matches_iperfs_count(public_data):
    link = links_of(public_data / "captures/g-iperf.pcap.gz")[0]
    assert link.link == "02:00:00:00:00:21 -> 02:00:00:00:00:11"
    assert (link.total_attempts, len(link.rates), link.warnings) == (16_866, 12, [])
    assert link.total_successes == pytest.approx(9_571, rel=0.03)


@pytest.mark.parametrize(
    ("name", "frames_by_tshark", "warning"),
    [
        ("g-iperf.pcap.gz", 16_866, ""),
        ("g-small.pcap", 126, ""),
        ("a-padded.pcap", 53, ""),
        ("g-one-sequence.pcap.gz", 4884, "biased sample"),
        ("b-prism.pcap", 3, ""),
        ("b-tx-failed.pcap", 17, "No ACK"),
        ("ht-many-rates.pcap.gz", 1255, ""),
        ("ht-blockack.pcap", 817, ""),
        ("ht-bad-fcs.pcap", 68, "are corrupt"),
        ("ht-no-acks.pcapng", 2971, "retries alone"),
        ("ht-ppi.pcap", 43, ""),
        ("ht-receiver-bigendian.pcap.gz", 6207, "taken on the receiver"),
        ("vht-cut-short.pcap.gz", 562, "ends inside"),
        ("vht-missed-data.pcap.gz", 517, "biased sample"),
        ("vht-tx-status.pcapng", 1385, "taken on the receiver"),
        ("he-blockack.pcap", 327, "ends inside"),
    ],
)
def test_real_captures_account_for_every_frame(public_data, name, frames_by_tshark, warning):
    link = links_of(public_data / "captures" / name)[0]
    assert link.total_attempts + link.skipped["outcome cannot be told"] == frames_by_tshark
    assert warning in " ".join(link.warnings)


def test_real_captures_have_their_known_rates(public_data):
    folder = public_data / "captures"
    assert len(links_of(folder / "ht-many-rates.pcap.gz")[0].rates) == 29
    (rate,) = links_of(folder / "ht-receiver-bigendian.pcap.gz")[0].rates
    assert (rate.width_mhz, rate.guard_ns) == (20, 800)
    assert totals(links_of(folder / "ht-ppi.pcap")[1]) == {"HT40-MCS15-SGI": (27, 27)}
    reported = links_of(folder / "vht-tx-status.pcapng")[1]
    assert (reported.total_successes, reported.skipped) == (914, {})  # 394 are later subframes


def test_a_real_capture_with_no_radio_header_is_refused_with_advice(public_data, cli):
    error = cli("import", public_data / "captures/no-radio-header.pcap.gz", code=2).err
    assert "monitor mode" in " ".join(error.split())
