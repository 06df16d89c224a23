from pathlib import Path
from typing import Annotated

from typer import Option

from orsbench.cli import options
from orsbench.cli.output import progress_bar, show


def paper(
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="FOLDER",
            show_default=False,
            help="For the figures and tables. Default: paper-results.",
        ),
    ] = Path("paper-results"),
    quick: Annotated[bool, Option("--quick", help="Fewer seeds and slots.")] = False,
    traces: Annotated[
        list[str] | None,
        Option(
            "--trace",
            metavar="ROLE=TRACE",
            help="Your own trace in place of a simulated stand-in for the authors' test-bed. "
            "Roles: g-still, g-moving, n-still, n-moving.",
        ),
    ] = None,
    output_format: options.OutputFormat = options.Format.TABLE,
) -> None:
    """Rerun the experiments of the Optimal Rate Sampling paper."""
    from orsbench.paper.rerun import rerun_paper

    with progress_bar("Running the experiments") as progress:
        document = rerun_paper(output, quick, traces or (), progress)
    show(document, output_format)
