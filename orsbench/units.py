"""Quantities as people type them."""

import math
import re

from orsbench.errors import OrsbenchError

_SECONDS_PER_UNIT = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600}


def parse_seconds(value: str | float, what: str) -> float:
    """A positive duration such as 250ms, 30s or 2min. A bare number is in seconds."""
    match = re.fullmatch(r"(.*?)\s*(ns|us|µs|ms|s|min|h)?", str(value).strip().lower())
    try:
        seconds = round(float(match[1]) * _SECONDS_PER_UNIT[match[2] or "s"], 9) if match else 0
    except ValueError:
        seconds = 0
    if not 0 < seconds < math.inf:
        raise OrsbenchError(f"{what} must be a positive time such as 250ms or 30s, not {value!r}")
    return seconds
