import gzip
import hashlib
import subprocess
import sys

import pytest

from orsbench import limits
from orsbench.errors import OrsbenchError
from tests.importers.builders import import_bytes
from tests.importers.capture.builders import (
    BYSTANDER,
    LINK,
    RECEIVER,
    SENDER,
    ack,
    data,
    pcap,
)

QUIET_LINK = f"{SENDER} -> {BYSTANDER}"
TWO_LINKS = pcap([data(1, receiver=BYSTANDER), ack(), data(2), ack(), data(3), ack()])


def test_links_come_busiest_first_with_the_source_described(tmp_path):
    stored = gzip.compress(TWO_LINKS)
    imported = import_bytes(tmp_path, stored)
    assert [link.link for link in imported.links] == [LINK, QUIET_LINK]
    assert (imported.format, imported.source_name) == ("pcap", "input")
    assert imported.source_sha256 == hashlib.sha256(stored).hexdigest()


def test_every_link_carries_the_warnings_of_the_file(tmp_path):
    links = import_bytes(tmp_path, gzip.compress(TWO_LINKS)[:-4]).links
    assert ["cut short" in link.warnings[0] for link in links] == [True, True]


@pytest.mark.parametrize(
    ("wanted", "names"),
    [(SENDER.upper(), [LINK, QUIET_LINK]), (f"{SENDER}, {BYSTANDER}", [QUIET_LINK])],
)
def test_choosing_links(tmp_path, wanted, names):
    assert [link.link for link in import_bytes(tmp_path, TWO_LINKS, link=wanted).links] == names


def test_no_match_lists_the_links(tmp_path):
    with pytest.raises(OrsbenchError, match=f"no link matches.*{LINK}; {QUIET_LINK}"):
        import_bytes(tmp_path, TWO_LINKS, link=RECEIVER)


def test_many_links_stay_apart_up_to_the_limit(tmp_path, monkeypatch):
    senders = [f"02:00:00:00:{number:02x}:00" for number in range(200)]
    content = pcap([p for sender in senders * 2 for p in (data(1, sender=sender), ack(sender))])
    monkeypatch.setattr(limits, "MAX_LINKS", 200)
    links = import_bytes(tmp_path, content).links
    assert [(link.link[:17], link.total_successes) for link in links] == [(s, 2) for s in senders]
    monkeypatch.setattr(limits, "MAX_LINKS", 199)
    with pytest.raises(OrsbenchError, match="more than 199 links"):
        import_bytes(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0", "not a format"),
        (b"dear reader\n", "not a format"),
        (b"PAR1\0", "Parquet"),
        (TWO_LINKS[:20], "inside the pcap header"),
        (pcap([]), "no packet"),
        (pcap([ack()]), "no unicast data"),
        (pcap([bytes(60)], link_type=1), "Ethernet.*monitor mode"),
        (pcap([bytes(60)], link_type=105), "no radio header.*monitor mode"),
        (pcap([data(1, 0), ack()]), "no rate in the radio header: 1"),
    ],
)
def test_useless_files_are_explained(tmp_path, content, cause):
    with pytest.raises(OrsbenchError, match=cause) as caught:
        import_bytes(tmp_path, content)
    assert str(caught.value).startswith(f"{tmp_path / 'input'}: ")


def test_heavy_packages_wait_until_needed():
    code = "import sys, orsbench.importers.read; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "pandas", "pyarrow"} & set(loaded)
