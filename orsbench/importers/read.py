"""Tells a file's format from its content and hands it to the right importer."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from orsbench.errors import OrsbenchError
from orsbench.importers.capture.read import CaptureImporter, container_of
from orsbench.importers.importer import Importer
from orsbench.importers.options import ImportOptions
from orsbench.importers.source import Source, open_source
from orsbench.trace.observations import Observations

_LINKS_LISTED = 10
_FOREIGN_BY_MAGIC = {
    b"PAR1": "is a Parquet file; if it is a trace, replay it as it is",
    b"PK\x03\x04": "is a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save it as CSV",
}


@dataclass(frozen=True)
class Imported:
    """`links` run from the busiest down. One whose frames were all skipped has no attempts."""

    format: str
    source_name: str
    source_sha256: str
    links: list[Observations]


def read_links(paths: Sequence[str | Path], options: ImportOptions) -> Imported:
    """The links in one recording, which may span several files; `-` is standard input."""
    if not paths:
        raise OrsbenchError("no file to import; name a capture or a table")
    importer: Importer | None = None
    formats: list[str] = []
    path_by_digest: dict[str, str | Path] = {}
    sources: list[Source] = []
    for path in paths:
        with open_source(path) as source:
            format_name, kind = _recognise(source)
            if format_name != "table" and (options.columns or options.where or options.split):
                raise OrsbenchError(
                    f"is {format_name}, and --column, --where and --split are for tables; "
                    "choose a link with --link"
                )
            importer = importer or kind(options)
            if not isinstance(importer, kind):
                raise OrsbenchError(f"is {format_name}, unlike {paths[0]}; import them one by one")
            importer.read(source)
            if (digest := source.finish()) in path_by_digest:
                raise OrsbenchError(f"has the same content as {path_by_digest[digest]}; drop one")
        path_by_digest[digest] = path
        formats.append(format_name)
        sources.append(source)
    assert importer is not None
    name = sources[0].name
    warnings = sources[0].warnings
    if len(sources) > 1:
        name += f" and {len(sources) - 1:,} more"
        digest = hashlib.sha256("".join(sorted(path_by_digest)).encode()).hexdigest()
        warnings = [f"{source.name}: {text}" for source in sources for text in source.warnings]
    try:
        links = _chosen(importer.links(), options)
    except OrsbenchError as error:
        place = paths[0] if len(paths) == 1 and str(paths[0]) != "-" else name
        raise OrsbenchError(" ".join([f"{place}: {error}", *warnings])) from error
    for link in links:
        link.warnings += warnings
    return Imported(formats[0], name, digest, links)


def _recognise(source: Source) -> tuple[str, type[Importer]]:
    if container := container_of(source):
        return container, CaptureImporter
    start = source.peek(16)
    for magic, complaint in _FOREIGN_BY_MAGIC.items():
        if start.startswith(magic):
            raise OrsbenchError(complaint)

    from orsbench.importers.logs.formats import recognise_log
    from orsbench.importers.table.read import TableImporter, looks_like_table
    from orsbench.importers.text import text_head

    if (head := text_head(source)) is not None:
        if log := recognise_log(head):
            return log
        if looks_like_table(head):
            return "table", TableImporter
    raise OrsbenchError(
        f"is not a format that orsbench reads (it begins {start!r}); give a pcap or pcapng "
        "capture, a CSV or TSV table, or an ORCA, rc_stats or MIT log"
    )


def _chosen(links: list[Observations], options: ImportOptions) -> list[Observations]:
    if options.link is not None:
        links = _matching(links, options.link)
    if not options.every_link and not any(link.rates for link in links):
        raise OrsbenchError(_why_no_attempts(links[0]))
    return links


def _matching(links: list[Observations], wanted: str) -> list[Observations]:
    ends = _ends(wanted)
    found = [link for link in links if _ends(link.link)[: len(ends)] == ends]
    if not found:
        names = [link.link for link in links[:_LINKS_LISTED]]
        if len(links) > _LINKS_LISTED:
            names.append(f"and {len(links) - _LINKS_LISTED:,} more")
        raise OrsbenchError(
            f"no link matches {wanted!r}; give --link TA or TA,RA from these: {'; '.join(names)}"
        )
    return found


def _ends(link: str) -> list[str]:
    """Addresses compare in any case, and with colons, hyphens, dots or nothing between bytes."""
    ends = [end.strip() for end in re.split("->|,", link.lower())]
    bare = [re.sub("[-:.]", "", end) for end in ends]
    return [b if re.fullmatch("[0-9a-f]{12}", b) else e for b, e in zip(bare, ends, strict=True)]


def _why_no_attempts(link: Observations) -> str:
    skipped = "; ".join(f"{reason}: {count:,}" for reason, count in link.skipped.most_common())
    cause = f"{link.link} has no attempt with a known rate and outcome"
    cause += f" (skipped: {skipped})" if skipped else ""
    return " ".join([f"{cause}; record the link while it carries traffic.", *link.warnings])
