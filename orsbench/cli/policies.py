from typing import Annotated

from typer import Option

from orsbench.cli import options
from orsbench.cli.output import show


def policies(
    include_folder: Annotated[
        bool, Option("--c-include", help="Print the folder of orsbench.h, for a policy in C.")
    ] = False,
    output_format: options.OutputFormat = options.Format.TABLE,
) -> None:
    """List the policies, with their parameters, defaults and sources."""
    if include_folder:
        from orsbench.policies.c.build import INCLUDE_FOLDER

        print(INCLUDE_FOLDER)
        return
    from orsbench.report.policy_list import policy_list_document

    show(policy_list_document(), output_format)
