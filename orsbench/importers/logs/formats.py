"""Tells a driver log's format from its first lines."""

from orsbench.importers.importer import Importer


def recognise_log(head: str) -> tuple[str, type[Importer]] | None:
    return None
