"""A saved experiment and its results: JSON with a line for each trace, policy and result."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orsbench.engine.options import CONDITION_OPTIONS, RUN_OPTIONS
from orsbench.engine.settings import Settings, make_settings, run_options
from orsbench.errors import OrsbenchError
from orsbench.files import write_text
from orsbench.limits import MAX_BASELINE_BYTES

FORMAT_VERSION = 2
# Format 1 stored these whether or not they were given, as they were then the defaults.
FORMER_DEFAULTS = {"payload": 1500, "aggregate": 30}
_MARK = "orsbench baseline"


class SavedTrace(NamedTuple):
    """`source` is a scenario's name, or a path from the baseline that starts with a dot.

    The last two tell why a hash changed. `file_sha256` is of a file that each run imports afresh.
    """

    name: str
    source: str
    content_hash: str
    has_conditions: bool = False
    file_sha256: str = ""


class SavedPolicy(NamedTuple):
    """`spec` has any file relative to the baseline. A module is looked for in `folder` first."""

    name: str
    spec: str
    folder: str = "."


@dataclass(frozen=True)
class Baseline:
    """`throughput_mbps` maps a trace's source and a policy's spec to a value for each seed."""

    settings: Settings
    tolerance: float
    traces: list[SavedTrace]
    policies: list[SavedPolicy]
    throughput_mbps: dict[tuple[str, str], np.ndarray]


def as_stored(throughput_mbps: np.ndarray) -> np.ndarray:
    return np.array([float(f"{value:.7g}") for value in throughput_mbps])


def check_replaceable(path: Path) -> None:
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if _MARK.encode() not in file.read(MAX_BASELINE_BYTES).replace(b"\0", b""):
                raise OrsbenchError(
                    f"--save {path}: that file is not a baseline; give another name"
                )


def save_baseline(baseline: Baseline, path: Path) -> None:
    head = {"format": _MARK, "format_version": FORMAT_VERSION, "tolerance": baseline.tolerance}
    lists = {
        "traces": [trace._asdict() for trace in baseline.traces],
        "policies": [policy._asdict() for policy in baseline.policies],
        "results": [
            {"trace": trace, "policy": policy, "throughput_mbps": values.tolist()}
            for (trace, policy), values in baseline.throughput_mbps.items()
        ],
    }
    options = run_options(baseline.settings)
    head |= {"settings": {option.field: options.get(option.name) for option in RUN_OPTIONS}}
    parts = [f'  "{key}": {json.dumps(value)}' for key, value in head.items()]
    for key, items in lists.items():
        lines = ",\n".join(f"    {json.dumps(item)}" for item in items)
        parts.append(f'  "{key}": [\n{lines}\n  ]')
    write_text(path, "{\n" + ",\n".join(parts) + "\n}\n")


def read_baseline(path: Path) -> Baseline:
    remedy = f"make one with `orsbench compare TRACE... --policy SPEC --save {path}`"
    if not path.is_file():
        raise OrsbenchError(f"there is no baseline {path}; {remedy}")
    if path.stat().st_size > MAX_BASELINE_BYTES:
        raise OrsbenchError(f"{path} is over the limit of {MAX_BASELINE_BYTES:,} bytes")
    try:
        stored = json.loads(path.read_bytes())
        if not isinstance(stored, dict) or stored.get("format") != _MARK:
            raise OrsbenchError(f"it is not a baseline; {remedy}")
        if stored["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise OrsbenchError(
                f"baseline format {stored['format_version']} is not one that this release reads "
                f"(1 to {FORMAT_VERSION}); upgrade orsbench"
            )
        return _parse(stored)
    except OrsbenchError as error:
        raise OrsbenchError(f"{path}: {error}") from None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise OrsbenchError(
            f"{path}: the baseline is damaged ({cause}); restore it, or {remedy}"
        ) from None


def _settings(stored: dict[str, Any], format_version: int) -> Settings:
    # A baseline lacks the conditions that were added after it was saved.
    stored = {option.field: None for option in CONDITION_OPTIONS} | stored
    options = {option.name: stored.pop(option.field) for option in RUN_OPTIONS}
    if stored:
        raise ValueError(f"the setting {next(iter(stored))!r} is unknown")
    if format_version == 1:
        options |= {name: None for name, value in FORMER_DEFAULTS.items() if options[name] == value}
    return make_settings(**options)


def _parse(stored: dict[str, Any]) -> Baseline:
    settings = _settings(stored["settings"], stored["format_version"])
    traces = [SavedTrace(**trace) for trace in stored["traces"]]
    policies = [SavedPolicy(**policy) for policy in stored["policies"]]
    results = {
        (row["trace"], row["policy"]): np.array(row["throughput_mbps"], float)
        for row in stored["results"]
    }
    names = (*(trace[:3] for trace in traces), *policies, *results)
    if not all(isinstance(text, str) for item in names for text in item):
        raise ValueError("a name is not text")
    if not 0 <= stored["tolerance"] < 1:
        raise ValueError("its tolerance is not a fraction")
    for (source, spec), values in results.items():
        if values.shape != (settings.seeds,) or not ((values >= 0) & (values < math.inf)).all():
            raise ValueError(f"{spec} on {source} lacks a throughput for each seed")
    if len(results) < len(stored["results"]):
        raise ValueError("a result is there twice")
    for trace in traces:
        if lost := [p.spec for p in policies if (trace.source, p.spec) not in results]:
            raise ValueError(f"the result of {lost[0]} on {trace.source} has vanished")
    return Baseline(settings, stored["tolerance"], traces, policies, results)
