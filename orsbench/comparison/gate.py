"""Judges a run against a baseline, row by row."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from orsbench.comparison.baseline import Baseline, SavedTrace
from orsbench.engine.intervals import half_width
from orsbench.errors import OrsbenchError

DEFAULT_TOLERANCE = 0.01
# Shared among all the rows that changed, so noise alone fails the gate at most 2.5 times in 100.
_FALSE_ALARM_CHANCE = 0.05
_NEW = "not in the baseline"
READ_BETTER = "this release reads the file better than the one that saved the baseline"
GAINED_CONDITIONS = "the trace has changed: this release wrote it again, with its link's conditions"


class Verdict(StrEnum):
    WORSE = "worse"
    NOT_COMPARABLE = "not comparable"
    BETTER = "better"
    SAME = "same"


@dataclass(frozen=True)
class Row:
    """`change` and the half-width of its interval are fractions of the baseline's throughput."""

    trace: str
    policy: str
    verdict: Verdict
    reason: str = ""
    baseline_mbps: float | None = None
    throughput_mbps: float | None = None
    change: float | None = None
    change_ci: float | None = None

    @property
    def breaks_the_comparison(self) -> bool:
        return self.verdict is Verdict.NOT_COMPARABLE and self.reason != _NEW


@dataclass(frozen=True)
class Gate:
    """`rows` are those of the run, in its order, and then those that only the baseline has."""

    tolerance: float
    rows: list[Row]

    @property
    def exit_code(self) -> int:
        verdicts = {row.verdict for row in self.rows}
        broken = any(row.breaks_the_comparison for row in self.rows)
        if broken or verdicts <= {Verdict.NOT_COMPARABLE}:
            return 2
        return int(Verdict.WORSE in verdicts)


def parse_tolerance(text: str) -> float:
    number, percent, rest = text.strip().partition("%")
    try:
        tolerance = float(number) / (100 if percent else 1)
    except ValueError:
        tolerance = -1
    # A bare 0.5 could mean a half or half a percent, and the wrong guess would open the gate.
    if rest or not (0 <= tolerance < 1 if percent else 0 <= tolerance <= 0.1):
        raise OrsbenchError(f"--tolerance must be a percentage below 100, such as 1%, not {text!r}")
    return tolerance


def judge(before: Baseline, now: Baseline, failures: Mapping[str, str]) -> Gate:
    """`failures` says why a trace's source or a policy's spec could not be run."""
    traces = {trace.source: trace for trace in (*before.traces, *now.traces)}
    names = {policy.spec: policy.name for policy in (*before.policies, *now.policies)}
    old_traces = {trace.source: trace for trace in before.traces}
    old, new = before.throughput_mbps, now.throughput_mbps
    changed = sum(key in old and not np.array_equal(old[key], new[key]) for key in new)
    confidence = 1 - _FALSE_ALARM_CHANCE / max(changed, 1)
    rows = []
    for key in dict.fromkeys([*new, *old]):
        source, spec = key
        who = traces[source].name if source in traces else source, names.get(spec, spec)
        if key not in new:
            reason = failures.get(source) or failures.get(spec) or "in the baseline, but not run"
        elif key not in old:
            reason = _NEW
        elif not (reason := _change_of(old_traces.get(source), traces[source])):
            rows.append(_compare(*who, old[key], new[key], now.tolerance, confidence))
            continue
        means = (float(side[key].mean()) if key in side else None for side in (old, new))
        rows.append(Row(*who, Verdict.NOT_COMPARABLE, reason, *means))
    return Gate(now.tolerance, rows)


def _change_of(old: SavedTrace | None, new: SavedTrace) -> str:
    """Why the trace is not the one that the baseline was saved on; empty if it is."""
    if old and old.content_hash == new.content_hash:
        return ""
    if old and new.file_sha256 and new.file_sha256 == old.file_sha256:
        return READ_BETTER
    if old and new.has_conditions and not old.has_conditions:
        # The baseline cannot show that the source is the same, but no such trace keeps its hash.
        return READ_BETTER if new.file_sha256 else GAINED_CONDITIONS
    return "the trace has changed"


def _compare(
    trace: str, policy: str, old: np.ndarray, new: np.ndarray, tolerance: float, confidence: float
) -> Row:
    old_mbps, new_mbps = float(old.mean()), float(new.mean())
    difference, noise = new_mbps - old_mbps, half_width(new - old, confidence)
    verdict, reason = Verdict.SAME, ""
    if abs(difference) > tolerance * old_mbps:
        if abs(difference) > (noise or 0.0):
            verdict = Verdict.BETTER if difference > 0 else Verdict.WORSE
        else:
            reason = "past the tolerance, but within seed noise"
    change, change_ci = (
        value / old_mbps if old_mbps and value is not None else None
        for value in (difference, noise)
    )
    return Row(trace, policy, verdict, reason, old_mbps, new_mbps, change, change_ci)
