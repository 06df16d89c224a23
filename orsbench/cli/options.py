"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orsbench.errors import OrsbenchError


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"


def _check_plot_path(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise OrsbenchError(f"--plot {path}: the name must end in .png, .svg or .pdf")
    return path


Plot = Annotated[
    Path | None,
    Option(metavar="FILE", callback=_check_plot_path, help="Draw to a PNG, SVG or PDF file."),
]
TraceOutput = Annotated[
    Path | None, Option("--output", "-o", metavar="TRACE", help="Default: traces/NAME.parquet.")
]
Bin = Annotated[
    str | None, Option("--bin", metavar="TIME", help="Length of a time bin. Default: 100ms.")
]
Edges = Annotated[
    Path | None,
    Option(metavar="FILE", help="Your own neighbour graph: two rates on each line."),
]
OutputFormat = Annotated[
    Format, Option("--format", case_sensitive=False, help="How to print the result.")
]
Traces = Annotated[
    list[str] | None,
    Argument(
        metavar="TRACE",
        help="Parquet traces, folders of them, files that `import` reads, or built-in scenarios. "
        "Default: the traces in ./traces, or else the scenarios.",
    ),
]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        "-p",
        metavar="SPEC",
        help="NAME, NAME:KEY=VALUE,..., FILE.py:Class or MODULE:Class. KEY=A|B sweeps. "
        "Repeat it for more policies.",
    ),
]
Clock = Annotated[
    str | None,
    Option(
        metavar="airtime|packet|slot",
        help="How long an attempt lasts: real airtime (the default), bits over rate, or one slot.",
    ),
]
Seeds = Annotated[int | None, Option(metavar="N", help="Runs for each result. Default: 20.")]
Seed = Annotated[int | None, Option(metavar="FIRST", help="The first seed. Default: 0.")]
Duration = Annotated[
    str | None,
    Option(metavar="TIME", help="Such as 30s. Default: the whole trace, or 60s if stationary."),
]
Jobs = Annotated[int | None, Option(metavar="N", help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster, as in tcp://HOST:8786.")
]
Slots = Annotated[
    int | None,
    Option(metavar="N", help="Spread N slots over the trace. Implies --clock slot."),
]
Payload = Annotated[int | None, Option(metavar="BYTES", help="Of each frame. Default: 1500.")]
Aggregate = Annotated[
    int | None,
    Option(metavar="FRAMES", help="Most frames per attempt on 802.11n and later. Default: 30."),
]
