"""Help that reads the same on every version of typer, and names no Python type."""

from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = ["[OPTIONS]"]
        for argument in self._arguments():
            name = argument.metavar if argument.required else f"[{argument.metavar}]"
            pieces.append(name + "..." * (argument.nargs != 1))
        return pieces

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = self._arguments()
        options = [item for item in self.get_params(ctx) if item not in arguments]
        sections = {
            "Arguments": [(item.metavar, item.help) for item in arguments],
            "Options": [row for item in options if (row := item.get_help_record(ctx))],
        }
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=22)

    def _arguments(self) -> list[Any]:
        return [item for item in self.params if item.param_type_name == "argument"]
