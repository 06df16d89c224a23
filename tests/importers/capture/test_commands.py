"""`orsbench import` on captures with several links, and on ring buffers."""

import gzip
import io
from pathlib import Path

import pytest

from tests.importers.capture.builders import (
    BYSTANDER,
    LINK,
    RECEIVER,
    SENDER,
    ack,
    data,
    pcap,
    retry,
)

QUIET_LINK = f"{SENDER} -> {BYSTANDER}"
STEP_NS = 10**7
# Each cut below falls between a frame and the evidence of its outcome.
PACKETS = [packet for n in range(20) for packet in (data(n), retry(n, 24), ack())]
PACKETS += [data(1, 6, receiver=BYSTANDER), ack()]
CUTS = {"ring0": (0, 19), "ring1": (19, 41), "ring2": (41, None)}


@pytest.fixture(autouse=True)
def files(cli):
    Path("whole.pcap").write_bytes(pcap(PACKETS, step_ns=STEP_NS))
    for name, (start, end) in CUTS.items():
        part = pcap(PACKETS[start:end], step_ns=STEP_NS, start_ns=start * STEP_NS)
        Path(name).write_bytes(gzip.compress(part) if start else part)


def pipe_in(monkeypatch, name):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path(name).read_bytes())))


def counts(found):
    return [(rate["mbps"], rate["attempts"], rate["successes"]) for rate in found["rates"]]


def test_list_links_shows_the_busiest_first_and_writes_nothing(cli):
    links = cli.json("import", "whole.pcap", "--list-links")["links"]
    rows = [(link["link"], link["attempts"], link["successes"]) for link in links]
    assert rows == [(LINK, 40, 20), (QUIET_LINK, 1, 1)]
    assert not Path("traces").exists()


@pytest.mark.parametrize(
    ("options", "link"),
    [([], LINK), (["--link", SENDER], LINK), (["--link", f"{SENDER},{BYSTANDER}"], QUIET_LINK)],
)
def test_link_chooses_the_trace(cli, options, link):
    assert cli.json("import", "whole.pcap", *options)["link"] == link
    assert cli.json("inspect", "traces/whole.parquet")["link"] == link


def test_a_link_that_is_not_there_is_refused(cli):
    assert "no link matches" in cli("import", "whole.pcap", "--link", RECEIVER, code=2).err


@pytest.mark.parametrize("names", [["ring0", "ring1", "ring2"], ["ring2", "ring0", "ring1"]])
def test_a_ring_buffer_gives_the_trace_of_the_whole(cli, names):
    whole, ring = cli.json("import", "whole.pcap"), cli.json("import", *names)
    assert counts(ring) == counts(whole) == [(24, 20, 20), (54, 20, 0)]
    assert (ring["duration_s"], ring["warnings"]) == (whole["duration_s"], whole["warnings"])


def test_files_that_overlap_in_time_warn(cli):
    assert "overlap in time" in cli.json("import", "whole.pcap", "ring1")["warnings"][0]


def test_standard_input(cli, monkeypatch):
    pipe_in(monkeypatch, "whole.pcap")
    assert counts(cli.json("import", "-")) == [(24, 20, 20), (54, 20, 0)]


def test_a_pipe_out_of_order_is_refused(cli, monkeypatch):
    pipe_in(monkeypatch, "ring0")
    assert "order: stdin, ring1" in " ".join(cli("import", "ring1", "-", code=2).err.split())
