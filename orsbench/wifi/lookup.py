"""Finds the rate that a user means."""

import math
import re
from collections.abc import Sequence

from orsbench.errors import OrsbenchError
from orsbench.wifi.rates import Rate

_MOST_LABELS_SHOWN = 24


def find_rate(rates: Sequence[Rate], text: str) -> int:
    """The index of the one rate that has this label, this MCS (`MCS7`) or this speed in Mbit/s."""
    wanted = text.strip().upper()
    matches = [k for k, rate in enumerate(rates) if rate.label == wanted]
    matches = matches or [
        k
        for k, rate in enumerate(rates)
        if wanted in re.split("[-x]", rate.label)[1:2] or wanted == rate.label.upper()
    ]
    speed = re.fullmatch(r"(\d+(?:\.(\d*))?)\s*(M|MBPS|MBIT/S)?", wanted)
    if not matches and speed:
        matches = [k for k, rate in enumerate(rates) if math.isclose(rate.mbps, float(speed[1]))]
        # 72.2 stands for 72.222..., but 5 does not stand for 5.5.
        digits = max(len(speed[2] or ""), 1)
        matches = matches or [
            k for k, rate in enumerate(rates) if round(rate.mbps, digits) == float(speed[1])
        ]
    if len(matches) == 1:
        return matches[0]
    labels = [rates[k].label for k in matches or range(len(rates))]
    listed = ", ".join(labels[:_MOST_LABELS_SHOWN]) + ", ..." * (len(labels) > _MOST_LABELS_SHOWN)
    if matches:
        raise OrsbenchError(f"{text!r} fits several rates; name one of {listed}")
    raise OrsbenchError(f"there is no rate {text!r}; the rates are {listed}")
