import csv
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from orsbench.importers.capture import frames, rate_keys
from orsbench.importers.capture.integers import address_text
from orsbench.importers.capture.pcap import PcapReader
from orsbench.importers.capture.pcapng import MAGIC, PcapngReader
from orsbench.importers.options import ImportOptions
from orsbench.importers.read import read_links
from orsbench.importers.source import open_source
from tests.importers.builders import totals

ROOT = Path(__file__).parents[2]
WALK = ROOT / "traces" / "simulated-walk.pcap.gz"
needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")


def assert_near_truth(capture, truth, tolerance):
    found = totals(read_links([capture], ImportOptions()).links[0])
    rows = [r for r in csv.DictReader(truth.read_text().splitlines()) if int(r["attempts"]) >= 500]
    assert len(rows) >= 4
    for row in rows:
        attempts, successes = found[f"{row['rate_mbps']}M"]
        true_share = int(row["successes"]) / int(row["attempts"])
        assert successes / attempts == pytest.approx(true_share, abs=tolerance), row


def test_the_sample_capture_matches_the_senders_counts():
    assert_near_truth(WALK, ROOT / "tests" / "data" / "simulated-walk.truth.csv", 0.01)


@pytest.mark.parametrize(
    ("name", "tolerance"), [("a-still", 0.01), ("a-fade", 0.01), ("a-far-sniffer", 0.02)]
)
def test_simulated_captures_match_the_senders_counts(simulated_data, name, tolerance):
    folder = simulated_data / "captures"
    assert_near_truth(folder / f"{name}.pcap.gz", folder / f"{name}.truth.csv", tolerance)


def test_a_real_capture_matches_iperfs_count(public_data):
    link = read_links([public_data / "captures" / "g-iperf.pcap.gz"], ImportOptions()).links[0]
    assert link.link == "02:00:00:00:00:21 -> 02:00:00:00:00:11"
    assert link.total_attempts == 16_866
    assert link.total_successes == pytest.approx(9_571, rel=0.03)


def assert_frames_match_tshark(path, frame_count=4000):
    with open_source(path) as source:
        reader = PcapngReader(source) if source.peek(4) == MAGIC else PcapReader(source)
        ours = np.concatenate([frames.decode_frames(chunk) for chunk in reader.chunks()])
    fields = "frame.time_epoch wlan.ta wlan.ra wlan.seq wlan.fc.retry wlan_radio.data_rate"
    command = ["tshark", "-r", path, "-c", str(frame_count), "-T", "fields"]
    command += [f"-e{field}" for field in fields.split()]
    # tshark exits with an error on a file that is cut short.
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    rates_compared = 0
    for frame, line in zip(ours[:frame_count], lines, strict=True):
        if frame["kind"] != frames.DATA:
            continue
        time_s, sender, receiver, sequence, retry, mbps = line.split("\t")
        assert frame["time_ns"] == int(time_s.replace(".", ""))
        assert address_text(frame["sender"]) == sender
        assert address_text(frame["receiver"]) == receiver
        assert frame["sequence_control"] >> 4 == int(sequence)
        assert bool(frame["flags"] & frames.RETRY) == (retry in ("1", "True"))
        rate = rate_keys.rate_of(int(frame["rate_key"]))
        if mbps and not isinstance(rate, str):
            assert rate.mbps == pytest.approx(float(mbps), rel=0.005)  # tshark's tables are rounded
            rates_compared += 1
    assert rates_compared >= 20


@needs_tshark
def test_the_sample_capture_decodes_as_in_tshark():
    assert_frames_match_tshark(WALK)


@needs_tshark
@pytest.mark.parametrize(
    "name",
    [
        "a-padded.pcap",
        "ht-many-rates.pcap.gz",
        "ht-no-acks.pcapng",
        "ht-receiver-bigendian.pcap.gz",
        "vht-cut-short.pcap.gz",
        "vht-tx-status.pcapng",
        "he-blockack.pcap",
    ],
)
def test_real_captures_decode_as_in_tshark(public_data, name):
    assert_frames_match_tshark(public_data / "captures" / name)
