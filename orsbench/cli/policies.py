from orsbench.cli import options
from orsbench.cli.output import show


def policies(output_format: options.OutputFormat = options.Format.TABLE) -> None:
    """List the policies, with their parameters, defaults and sources."""
    from orsbench.report.policy_list import policy_list_document

    show(policy_list_document(), output_format)
