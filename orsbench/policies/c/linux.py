"""Builds a user's own copy of Linux's Minstrel-HT against a shim."""

from pathlib import Path

from orsbench.errors import OrsbenchError


def linux_library(path: Path) -> bytes:
    """`path` is a kernel tree, or its rc80211_minstrel_ht.c."""
    raise OrsbenchError(f"{path} cannot be built yet")
