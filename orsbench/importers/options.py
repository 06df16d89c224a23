"""What a user can tell an importer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ImportOptions:
    """`bin_s` of None lets the importer choose. `link` is "TA" or "TA,RA"."""

    bin_s: float | None = None
    link: str | None = None
