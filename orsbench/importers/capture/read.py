"""Runs a capture through the stages, every link in one pass."""

from collections import Counter

import numpy as np

from orsbench.errors import OrsbenchError
from orsbench.importers.capture import pcap, pcapng
from orsbench.importers.capture.caveats import link_warnings
from orsbench.importers.capture.frames import RADIOTAP_LINK_TYPE, SKIP_REASONS, decode_frames
from orsbench.importers.capture.links import LinkTable
from orsbench.importers.capture.outcomes import OutcomeTracker
from orsbench.importers.capture.records import RecordReader
from orsbench.importers.capture.tally import Tally
from orsbench.importers.options import ImportOptions
from orsbench.importers.source import Source
from orsbench.trace.observations import DEFAULT_BIN_S, Observations

_LINK_TYPE_NAMES = {
    1: "Ethernet",
    105: "802.11 with no radio header",
    113: "Linux cooked",
    119: "802.11 with a Prism header",
    163: "802.11 with an AVS header",
    192: "PPI",
    276: "Linux cooked",
}
_HOW_TO_CAPTURE = (
    "capture in monitor mode while the link carries traffic, for example with "
    "`tcpdump -I -i wlan0 -y IEEE802_11_RADIO -s 256 -w link.pcap`"
)


def container_of(source: Source) -> str | None:
    """The name of the capture format, if the file is a capture."""
    magic = source.peek(4)
    return "pcap" if magic in pcap.LAYOUT_BY_MAGIC else "pcapng" if magic == pcapng.MAGIC else None


class CaptureImporter:
    def __init__(self, options: ImportOptions) -> None:
        self._options = options

    def read(self, source: Source) -> None:
        reader = pcap.PcapReader if container_of(source) == "pcap" else pcapng.PcapngReader
        self._links = read_capture(reader(source), self._options)

    def links(self) -> list[Observations]:
        return self._links


def read_capture(reader: RecordReader, options: ImportOptions) -> list[Observations]:
    """Every unicast link, the one with the most data frames first."""
    table = LinkTable()
    tracker = OutcomeTracker(table.capacity)
    tally = Tally(table, options.bin_s or DEFAULT_BIN_S)
    link_types: set[int] = set()
    skipped: Counter[str] = Counter()
    origin_ns = None
    for chunk in reader.chunks():
        frames = decode_frames(chunk)
        if origin_ns is None:
            origin_ns = int(frames["time_ns"][0])
        link_types.update(np.flatnonzero(np.bincount(chunk.records["link_type"])).tolist())
        for kind, count in enumerate(np.bincount(frames["kind"]).tolist()):
            if count and kind in SKIP_REASONS:
                skipped[SKIP_REASONS[kind]] += count
        tally.add(tracker.follow(frames, table.number(frames)), origin_ns)
    skipped += reader.skipped
    if origin_ns is None or table.count == 0:
        warnings = reader.warnings + reader.source.warnings
        raise OrsbenchError(" ".join([_why_no_links(link_types, skipped), *warnings]))
    tally.add(tracker.finish(table.count), origin_ns)
    for link, evidence in zip(tally.links, tracker.evidence, strict=False):
        link.warnings += link_warnings(link, evidence) + reader.warnings
        link.skipped += skipped
    busiest_first = np.argsort(-tracker.evidence["frames"][: table.count], kind="stable")
    return [tally.links[link] for link in busiest_first]


def _why_no_links(link_types: set[int], skipped: Counter[str]) -> str:
    if link_types and RADIOTAP_LINK_TYPE not in link_types:
        names = ", ".join(
            f"{number} ({_LINK_TYPE_NAMES.get(number, 'not 802.11')})"
            for number in sorted(link_types)
        )
        return f"has link type {names}, and rates are read from radiotap; {_HOW_TO_CAPTURE}."
    cause = "holds no unicast data frame" if link_types else "holds no packet that can be read"
    if skipped:
        counts = "; ".join(f"{reason}: {count:,}" for reason, count in skipped.most_common())
        cause += f" (skipped: {counts})"
    return f"{cause}; {_HOW_TO_CAPTURE}."
