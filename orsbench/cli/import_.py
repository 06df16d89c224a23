from typing import Annotated

from typer import Argument, Option

from orsbench.cli import options
from orsbench.cli.output import show


def import_(
    files: Annotated[
        list[str], Argument(metavar="FILE", help="A capture or log; - is standard input.")
    ],
    output: options.TraceOutput = None,
    link: Annotated[
        str | None,
        Option(metavar="TA[,RA]", help="Transmitter and receiver. Default: the busiest link."),
    ] = None,
    bin_length: options.Bin = None,
    edges: options.Edges = None,
    output_format: options.OutputFormat = options.Format.TABLE,
) -> None:
    """Turn a capture or log into a trace, and say what it holds."""
    from orsbench.importers.destination import destination
    from orsbench.importers.options import ImportOptions, parse_bin
    from orsbench.importers.read import read_links
    from orsbench.importers.side_files import with_edges
    from orsbench.importers.traces import build_trace, trace_name
    from orsbench.report.trace_summary import written_trace_document
    from orsbench.trace.parquet import save_trace

    imported = read_links(files, ImportOptions(bin_s=parse_bin(bin_length), link=link))
    trace = build_trace(trace_name(files[0]), imported, imported.links[0])
    trace = with_edges(trace, edges)
    path = destination(trace, output, files)
    save_trace(trace, path)
    show(written_trace_document(trace, path), output_format)
