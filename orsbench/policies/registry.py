"""The policies that have names."""

import difflib
import importlib

from orsbench.errors import OrsbenchError

# Modules load on demand, so a run pays only for the policies that it uses.
BUILT_IN = {
    "ors": "ors:Ors",
    "sw-ors": "ors:SwOrs",
    "g-ors": "ors:GOrs",
    "sw-g-ors": "ors:SwGOrs",
    "kl-r-ucb": "kl_r_ucb:KlRUcb",
    "sw-kl-r-ucb": "kl_r_ucb:SwKlRUcb",
    "samplerate": "samplerate:SampleRate",
    "mira": "mira:Mira",
    "oracle": "oracle:Oracle",
    "fixed": "fixed:Fixed",
}
DEFAULT_POLICIES = ("sw-g-ors", "samplerate", "oracle")


def named_policy(name: str) -> type:
    target = BUILT_IN.get(name.lower())
    if target is None:
        close = difflib.get_close_matches(name.lower(), BUILT_IN, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise OrsbenchError(
            f"unknown policy.{hint} The names are {', '.join(BUILT_IN)}; "
            "your own class is given as file.py:Class or module:Class"
        )
    module, _, class_name = target.partition(":")
    return getattr(importlib.import_module(f"orsbench.policies.{module}"), class_name)
