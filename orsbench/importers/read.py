"""Tells a file's format from its content and hands it to the right importer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from orsbench.errors import OrsbenchError
from orsbench.importers import table
from orsbench.importers.capture import pcap, pcapng
from orsbench.importers.capture.read import read_capture
from orsbench.importers.options import ImportOptions
from orsbench.importers.source import Source, open_source
from orsbench.trace.observations import Observations

_HEAD_BYTES = 4096
_LINKS_LISTED = 10
_FOREIGN_BY_MAGIC = {
    b"PAR1": "is a Parquet file; if it is a trace, replay it as it is",
    b"PK\x03\x04": "is a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\x28\xb5\x2f\xfd": "is compressed with zstd; pipe `zstd -dc FILE` to `orsbench import -`",
    b"\xfd7zXZ\x00": "is compressed with xz; pipe `xz -dc FILE` to `orsbench import -`",
    b"BZh": "is compressed with bzip2; pipe `bzip2 -dc FILE` to `orsbench import -`",
}

Importer = Callable[[Source, ImportOptions], list[Observations]]


@dataclass(frozen=True)
class Imported:
    """`links` run from the busiest down. One whose frames were all skipped has no attempts."""

    format: str
    source_name: str
    source_sha256: str
    links: list[Observations]


def read_links(paths: Sequence[str | Path], options: ImportOptions) -> Imported:
    """The links in a capture or table; `-` is standard input."""
    if not paths:
        raise OrsbenchError("no file to import; name a capture or a table")
    if len(paths) > 1:
        raise OrsbenchError(
            f"{paths[1]}: files are imported one at a time; join captures with mergecap first"
        )
    with open_source(paths[0]) as source:
        format_name, importer = _recognise(source.peek(_HEAD_BYTES))
        links = importer(source, options)
        if options.link is not None:
            links = _matching(links, options.link)
        for link in links:
            link.warnings += source.warnings
        if not any(link.rates for link in links):
            raise OrsbenchError(_why_no_attempts(links[0]))
        return Imported(format_name, source.name, source.finish(), links)


def _recognise(head: bytes) -> tuple[str, Importer]:
    if head[:4] in pcap.LAYOUT_BY_MAGIC:
        return "pcap", lambda source, options: read_capture(pcap.PcapReader(source), options)
    if head.startswith(pcapng.MAGIC):
        return "pcapng", lambda source, options: read_capture(pcapng.PcapngReader(source), options)
    for magic, complaint in _FOREIGN_BY_MAGIC.items():
        if head.startswith(magic):
            raise OrsbenchError(complaint)
    if table.looks_like_table(head):
        return "table", table.read_table
    raise OrsbenchError(
        f"is not a format that orsbench reads (it begins {head[:16]!r}); give a pcap or pcapng "
        f"capture, or a CSV table with the columns {','.join(table.COLUMNS)}"
    )


def _matching(links: list[Observations], wanted: str) -> list[Observations]:
    addresses = [part.strip() for part in wanted.lower().replace("->", ",").split(",")]
    found = [link for link in links if link.link.split(" -> ")[: len(addresses)] == addresses]
    if not found:
        names = [link.link for link in links[:_LINKS_LISTED]]
        if len(links) > _LINKS_LISTED:
            names.append(f"and {len(links) - _LINKS_LISTED:,} more")
        raise OrsbenchError(
            f"no link matches {wanted!r}; give --link TA or TA,RA from these: {'; '.join(names)}"
        )
    return found


def _why_no_attempts(link: Observations) -> str:
    skipped = "; ".join(f"{reason}: {count:,}" for reason, count in link.skipped.most_common())
    cause = f"{link.link} has no attempt with a known rate and outcome"
    cause += f" (skipped: {skipped})" if skipped else ""
    return " ".join([f"{cause}; record the link while it carries traffic.", *link.warnings])
