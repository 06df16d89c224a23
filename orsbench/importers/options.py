"""What a user can tell an importer."""

from dataclasses import dataclass

from orsbench.errors import OrsbenchError
from orsbench.units import parse_seconds


@dataclass(frozen=True)
class ImportOptions:
    """`bin_s` of None lets the importer choose. `link` is "TA" or "TA,RA".

    The rest are for tables, as typed: ROLE=NAME, NAME=VALUE, and the names of columns.
    `every_link` says that the caller keeps links apart, so that several are no error.
    `sheet` names one of a workbook's sheets.
    """

    bin_s: float | None = None
    link: str | None = None
    columns: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    split: tuple[str, ...] = ()
    every_link: bool = False
    sheet: str | None = None


def parse_bin(value: str | float | None) -> float | None:
    if value is None:
        return None
    bin_s = parse_seconds(value, "--bin")
    if not 1e-4 <= bin_s <= 1e6:
        raise OrsbenchError(f"--bin must be between 0.1ms and 1000000s, not {value}")
    return bin_s
