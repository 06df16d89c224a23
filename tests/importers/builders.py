"""Imports bytes as a file, and sums what was found."""

from orsbench.importers.options import ImportOptions
from orsbench.importers.read import read_links


def import_bytes(folder, content, **options):
    path = folder / "input"
    path.write_bytes(content)
    return read_links([path], ImportOptions(**options))


def totals(link):
    """Rate label -> (attempts, successes)."""
    counts = link.counts()
    pairs = zip(counts.attempts.sum(0).tolist(), counts.successes.sum(0).tolist(), strict=True)
    return {rate.label: pair for rate, pair in zip(counts.rates, pairs, strict=True)}
