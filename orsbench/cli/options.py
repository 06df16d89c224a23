"""Options that several commands share."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"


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
Slots = Annotated[
    int | None,
    Option(metavar="N", help="Spread N slots over the trace. Implies --clock slot."),
]
Payload = Annotated[int | None, Option(metavar="BYTES", help="Of each frame. Default: 1500.")]
Aggregate = Annotated[
    int | None,
    Option(metavar="FRAMES", help="Most frames per attempt on 802.11n and later. Default: 30."),
]
