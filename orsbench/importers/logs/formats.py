"""Tells a driver log's format from its first lines."""

from orsbench.importers.importer import Importer
from orsbench.importers.logs.mit import MitImporter, looks_like_mit


def recognise_log(head: str) -> tuple[str, type[Importer]] | None:
    if looks_like_mit(head):
        return "mit", MitImporter
    return None
