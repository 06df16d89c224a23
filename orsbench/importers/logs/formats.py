"""Tells a driver log's format from its first lines."""

from orsbench.importers.importer import Importer
from orsbench.importers.logs.mit import MitImporter, looks_like_mit
from orsbench.importers.logs.orca import OrcaImporter, looks_like_orca
from orsbench.importers.logs.rc_stats import RcStatsImporter, rc_stats_format


def recognise_log(head: str) -> tuple[str, type[Importer]] | None:
    """The format's name and its importer, or None for other text, such as a table."""
    if looks_like_mit(head):
        return "mit", MitImporter
    if looks_like_orca(head):
        return "orca", OrcaImporter
    if name := rc_stats_format(head):
        return name, RcStatsImporter
    return None
